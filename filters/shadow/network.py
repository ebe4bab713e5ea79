"""The detector's small classifiers, kept as plain arrays."""

from dataclasses import dataclass

import numpy as np

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Network:
    """A perceptron with rectified hidden layers. Each layer is its weights over a last row of biases."""

    layers: tuple[np.ndarray, ...]

    def __call__(self, cues: np.ndarray) -> np.ndarray:
        """A probability for each row of `cues`."""
        for layer in self.layers:
            cues = cues @ layer[:-1]
            cues += layer[-1]
            if layer is not self.layers[-1]:
                np.maximum(cues, 0, out=cues)
        return 0.5 + 0.5 * np.tanh(0.5 * cues[:, 0])
