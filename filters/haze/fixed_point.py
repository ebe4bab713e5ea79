"""Arithmetic that lets one kernel run on 16-bit integers for 8-bit video, and on floats for the rest.

Integers fit twice as many pixels in a vector. numba widens them to 64 bits at every step, so each
result is narrowed again, and LLVM then keeps the whole loop in 16 bits.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from filters.compiled import inlined


def narrow(value: Any) -> Any:
    """`value` as int16 if it is an integer, and else as float32. For kernels only."""
    raise NotImplementedError


def product(a: Any, b: Any) -> Any:
    """a·b / 65536 for two narrow values, which is one instruction for integers. For kernels only."""
    raise NotImplementedError


def from_code(code: Any, scale: Any) -> Any:
    """A stored sample times `scale`. For 8 bits that is known to be 128. For kernels only."""
    raise NotImplementedError


def to_code(value: Any, scale: Any) -> Any:
    """A narrow value times `scale`. For integers that is known to be 1/8. For kernels only."""
    raise NotImplementedError


@overload(narrow, strict=False)
def _narrow(value: Any) -> Callable[..., Any]:
    kind = np.int16 if isinstance(value, types.Integer) else np.float32
    return lambda value: kind(value)


@overload(product, strict=False)
def _product(a: Any, b: Any) -> Callable[..., Any]:
    if isinstance(a, types.Integer):
        return lambda a, b: np.int16(np.int32(np.int32(a) * np.int32(b)) >> 16)
    return lambda a, b: a * b * np.float32(1 / 65536)


@overload(from_code, strict=False)
def _from_code(code: Any, scale: Any) -> Callable[..., Any]:
    if code == types.uint8:
        return lambda code, scale: np.int16(np.int16(code) << 7)
    return lambda code, scale: np.float32(code) * scale


@overload(to_code, strict=False)
def _to_code(value: Any, scale: Any) -> Callable[..., Any]:
    if isinstance(value, types.Integer):
        return lambda value, scale: np.int16(value >> 3)
    return lambda value, scale: value * scale


@inlined
def clamp(value: Any, low: Any, high: Any) -> Any:
    return min(max(value, low), high)


@inlined
def within(value: Any, limit: Any) -> Any:
    return clamp(value, narrow(-limit), limit)
