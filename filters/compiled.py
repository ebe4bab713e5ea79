"""The one way that kernels are compiled."""

import hashlib
import inspect
import os
import pickle
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

Function = TypeVar("Function", bound=Callable[..., Any])
DIGEST = 32  # Bytes.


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

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            callback()

        def on_end(self, _: object) -> None:
            pass

    return event.install_listener("numba:compile", Listener())


class _Cache(FunctionCache):
    """A file for each signature, with a checksum and no index, so that no crash or race can spoil another.

    numba also watches only a kernel's own file, although kernels from other files are compiled into it.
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
        files = (path.stat() for path in sorted(_source_files(self._py_func, set())))
        origin = numba.__version__, [(status.st_mtime, status.st_size) for status in files]
        return hashlib.sha256(repr(origin).encode() + code).digest()


def _source_files(function: Callable[..., Any], found: set[Path]) -> set[Path]:
    """The function's file, and those of all the kernels that it can reach."""
    path = Path(inspect.getfile(function))
    if path not in found:
        found.add(path)
        for value in list(function.__globals__.values()):
            if isinstance(value, Dispatcher | _Intrinsic):
                _source_files(inspect.unwrap(value), found)
    return found
