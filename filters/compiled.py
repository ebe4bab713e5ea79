"""The one way that kernels are compiled."""

import hashlib
import inspect
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

Function = TypeVar("Function", bound=Callable[..., Any])
DIGEST = 32  # Bytes.
LIBRARIES = {"llvmlite", "numba", "numpy", *sys.stdlib_module_names}  # The cache does not watch these.


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and keep the machine code on disk where that is possible.

    Kernels release the GIL and never use numba's own threads, so any thread may call them. They
    assume finite input, and must not call BLAS or LAPACK (`@`, `np.dot`, `np.linalg`).
    """
    dispatcher = numba.njit(function, nogil=True, no_cfunc_wrapper=True, fastmath=True, error_model="numpy")
    with suppress(RuntimeError):  # No folder is writable: compile on every run instead.
        dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """A part of a kernel that Python never calls. It is merged into each caller, so tiles need no memory."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(function, fastmath=True, error_model="numpy", **options))


def on_compiling(callback: Callable[[], object]) -> AbstractContextManager[None]:
    """Within this, `callback` is called before each compilation, and not when cached code is found."""
    return event.install_listener("numba:compile", _Listener(callback))


class _Listener(event.Listener):
    def __init__(self, callback: Callable[[], object]) -> None:
        self._callback = callback

    def on_start(self, _: object) -> None:
        self._callback()

    def on_end(self, _: object) -> None:
        pass


class _Cache(FunctionCache):
    """A file for each signature, with a checksum and no index, so that no crash or race can spoil another.

    numba also watches only a kernel's own file, although other files' kernels and constants are compiled in.
    """

    def load_overload(self, signature: object, context: Any) -> object:
        # numba would first import its whole compiler and SciPy's BLAS; cached code needs only the allocator.
        rtsys.initialize(context)
        with suppress(OSError):
            stored = self._path(signature, context.codegen()).read_bytes()
            if stored[:DIGEST] == self._digest(stored[DIGEST:]):
                return self._impl.rebuild(context, pickle.loads(stored[DIGEST:]))
        return None

    def save_overload(self, signature: object, compiled: Any) -> None:
        if not self._impl.check_cachable(compiled):
            return
        path, code = self._path(signature, compiled.codegen), dumps(self._impl.reduce(compiled))
        draft = path.with_suffix(f".{os.urandom(4).hex()}.part")
        try:
            self._impl.locator.ensure_cache_path()
            draft.write_bytes(self._digest(code) + code)
            draft.replace(path)
        except OSError:  # A full disk costs a recompilation, not the run.
            with suppress(OSError):
                draft.unlink()

    def _path(self, signature: object, codegen: Any) -> Path:
        variant = repr((signature, codegen.magic_tuple(), bool(numba.config.BOUNDSCHECK)))
        name = f"{self._impl.filename_base}.{hashlib.sha256(variant.encode()).hexdigest()[:16]}.nbc"
        return Path(self.cache_path, name)

    def _digest(self, code: bytes) -> bytes:
        """Of the code and of all that it was made from, so that stale code fails as damaged code does."""
        origin = numba.__version__, list(_ingredients(self._py_func, set()))
        return hashlib.sha256(repr(origin).encode() + code).digest()


def _ingredients(value: object, seen: set[object]) -> Iterator[object]:
    """All that is compiled in for a value: a constant itself, or a function's file and whatever it names."""
    if isinstance(value, Dispatcher | _Intrinsic):
        value = inspect.unwrap(value)
    if isinstance(value, np.ndarray | np.generic):
        yield str(value.dtype), value.shape, value.tobytes()
    elif isinstance(value, int | float | complex | str | bytes | None):
        yield value
    elif isinstance(value, tuple | list):
        yield [list(_ingredients(part, seen)) for part in value]
    elif isinstance(value, FunctionType) and value not in seen and not _is_library(value.__module__):
        seen.add(value)
        with suppress(OSError):  # Generated code has no file.
            status = Path(value.__code__.co_filename).stat()
            yield status.st_mtime, status.st_size
        yield from _ingredients([value.__defaults__, *_named_by(value)], seen)


def _named_by(function: FunctionType) -> Iterator[object]:
    """The values of its closure, of the globals that it uses, and of their attributes if they are modules."""
    yield from (cell.cell_contents for cell in function.__closure__ or ())
    names, scopes = sorted(_names(function.__code__)), [function.__globals__]
    for scope in scopes:
        for value in (scope[name] for name in names if name in scope):
            if not isinstance(value, ModuleType):
                yield value
            elif not (_is_library(value.__name__) or any(vars(value) is known for known in scopes)):
                scopes.append(vars(value))


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(x) for x in code.co_consts if isinstance(x, CodeType)))


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in LIBRARIES
