"""PQ as an ordinary screen would show it.

Its curve lifts shadows so far that a clear scene would pass for a hazy one, and a dark one for a lit one.
"""

from functools import cache

import numpy as np

from filters.colour.transfer import pq_decode, pq_encode

SHOWN_NITS = 400  # Above reference white, as a foggy sky often is. Brighter highlights are left alone.
PQ_WHITE = float(pq_encode(np.array(SHOWN_NITS)))
GAMMA = 2.2
TABLE = 4096  # Entries.


def shown_of_pq(signal: np.ndarray) -> np.ndarray:
    return np.minimum(pq_decode(signal) / SHOWN_NITS, 1) ** (1 / GAMMA)


def pq_of_shown(shown: np.ndarray) -> np.ndarray:
    return pq_encode(SHOWN_NITS * shown**GAMMA)


@cache
def shown_tables() -> np.ndarray:
    """From PQ's whole range to `shown_of_pq` unclipped, and back. Each is sampled evenly."""
    forth = (pq_decode(np.linspace(0, 1, TABLE)) / SHOWN_NITS) ** (1 / GAMMA)
    return np.array([forth, pq_of_shown(np.linspace(0, forth[-1], TABLE))], np.float32)
