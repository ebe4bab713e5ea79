"""Camera makers' log curves. Each takes the signal from 0 to 1, and gives light in which grey is 0.18."""

import numpy as np


def s_log3(signal: np.ndarray) -> np.ndarray:
    code, cut = 1023 * signal, 171.2102946929
    return np.where(
        code < cut, 0.01125 * (code - 95) / (cut - 95), 0.19 * 10 ** ((code - 420) / 261.5) - 0.01
    )


def v_log(signal: np.ndarray) -> np.ndarray:
    return np.where(signal < 0.181, (signal - 0.125) / 5.6, 10 ** ((signal - 0.598206) / 0.241514) - 0.00873)


def d_log(signal: np.ndarray) -> np.ndarray:
    curve = (10 ** (3.89616 * signal - 2.27752) - 0.0108) / 0.9892
    return np.where(signal <= 0.14, (signal - 0.0929) / 6.025, curve)


def canon_log3(signal: np.ndarray) -> np.ndarray:
    """Version 1.2. Canon's unit of light is a white of 90%."""
    below = (1 - 10 ** ((0.12783901 - signal) / 0.36726845)) / 14.98325
    above = (10 ** ((signal - 0.12240537) / 0.36726845) - 1) / 14.98325
    toe = (signal - 0.12512219) / 1.9754798
    return 0.9 * np.select([signal < 0.097465473, signal <= 0.15277891], [below, toe], above)


def f_log(signal: np.ndarray) -> np.ndarray:
    curve = (10 ** ((signal - 0.790453) / 0.344676) - 0.009468) / 0.555556
    return np.where(signal < 0.100537775223865, (signal - 0.092864) / 8.735631, curve)


def n_log(signal: np.ndarray) -> np.ndarray:
    code = 1023 * signal
    return np.where(code < 452, (code / 650) ** 3 - 0.0075, np.exp((code - 619) / 150))


def log_c3(signal: np.ndarray) -> np.ndarray:
    """At an exposure index of 800."""
    curve = (10 ** ((signal - 0.385537) / 0.24719) - 0.052272) / 5.555556
    return np.where(signal <= 0.149658, (signal - 0.092809) / 5.367655, curve)


def apple_log(signal: np.ndarray) -> np.ndarray:
    toe = np.sqrt(signal / 47.28711236) - 0.05641088
    return np.where(toe < 0.01, toe, 2 ** ((signal - 0.69336945) / 0.08550479) - 0.00964052)


def protune(signal: np.ndarray) -> np.ndarray:
    return (113**signal - 1) / 112
