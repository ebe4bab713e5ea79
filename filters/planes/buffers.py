"""Recycled memory for full-size arrays. Fresh pages from the system cost as much as a kernel's pass."""

import weakref
from collections import deque
from functools import lru_cache
from math import prod

import numpy as np
from numpy.typing import DTypeLike

SPARES_PER_SIZE = 16
LARGEST_SPARE = 70_000_000  # Bytes: a deep plane of 8K. A larger one is a photo's, and is needed once.
ALIGNMENT = 64  # FFmpeg's SIMD code wants aligned planes, and may read this far past their end.


def borrow(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """Like `np.empty`, but the memory is used again once the array and all its views are gone."""
    size = prod(shape) * np.dtype(dtype).itemsize
    if size > LARGEST_SPARE:
        return aligned((prod(shape) + ALIGNMENT,), dtype)[: prod(shape)].reshape(shape)
    spares = _spares(size)
    try:
        memory = spares.pop()
    except IndexError:
        memory = aligned((size + ALIGNMENT,), np.uint8).data
    # Going through a memoryview makes `flat`, not the block, the base of every later view.
    flat = np.frombuffer(memory, dtype, prod(shape))
    weakref.finalize(flat, spares.append, memory).atexit = False
    return flat.reshape(shape)


def aligned(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """Like `np.empty`, but it starts on a cache line. Vectors that straddle two load at half speed."""
    block = np.empty(prod(shape) * np.dtype(dtype).itemsize + ALIGNMENT, np.uint8)
    return np.ndarray(shape, dtype, block, -block.ctypes.data % ALIGNMENT)


@lru_cache(maxsize=16)
def _spares(size: int) -> deque[memoryview]:
    return deque(maxlen=SPARES_PER_SIZE)
