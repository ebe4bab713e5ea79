"""The one way that kernels are compiled."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and keep the machine code on disk where that is possible.

    Kernels release the GIL and never use numba's own threads, so any thread may call them. They
    assume finite input, and must not call BLAS or LAPACK (`@`, `np.dot`, `np.linalg`).
    """
    dispatcher = numba.njit(function, nogil=True, fastmath=True, error_model="numpy")
    with suppress(RuntimeError):  # No folder is writable: compile on every run instead.
        dispatcher._cache = _CalleeAwareCache(function)
    return cast(Function, dispatcher)


class _CalleeAwareCache(FunctionCache):
    """numba watches only a kernel's own file, although kernels from other files are compiled into it."""

    def _index_key(self, signature: object, codegen: object) -> tuple[object, ...]:
        stamps = tuple(path.stat().st_mtime for path in sorted(_source_files(self._py_func, set())))
        return (*super()._index_key(signature, codegen), stamps, bool(numba.config.BOUNDSCHECK))

    def load_overload(self, signature: object, context: object) -> object:
        # numba would first import its whole compiler and SciPy's BLAS; cached code needs only the allocator.
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def save_overload(self, signature: object, data: object) -> None:
        with suppress(OSError):  # A full disk costs a recompilation, not the run.
            super().save_overload(signature, data)


def _source_files(function: Callable[..., Any], found: set[Path]) -> set[Path]:
    """The function's file, and those of all the kernels that it can reach."""
    path = Path(inspect.getfile(function))
    if path not in found:
        found.add(path)
        for value in list(function.__globals__.values()):
            if isinstance(value, Dispatcher):
                _source_files(value.py_func, found)
    return found
