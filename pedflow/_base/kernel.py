"""The decorators that compile a function with numba and cache it safely.

A compiled function is called a kernel. To inline kernels and to keep their cache up to date, this
module uses private names of numba. If a release of numba lacks one of them, kernels are compiled by
plain `numba.njit`: they compute the same, but more slowly, and are compiled anew in each process.
"""

import gc
import inspect
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, wraps
from numbers import Number
from operator import attrgetter
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# With `fastmath`, a kernel's last digits would depend on whether it was compiled or loaded.
_PUBLIC_OPTIONS = {"error_model": "numpy", "fastmath": False}
_OPTIONS = _PUBLIC_OPTIONS | {"no_cfunc_wrapper": True}

try:
    from numba.core.cpu import CPUTargetOptions

    from .kernel_cache import KernelCache, digest

    # Each look-up raises AttributeError if a name that is used below is gone.
    attrgetter("_nrt", "forceinline", "no_cfunc_wrapper", "no_cpython_wrapper")(CPUTargetOptions)
    if not numba.config.DISABLE_JIT:
        attrgetter("_cache", "compile", "get_call_template")(numba.njit(lambda: None))
    _HAS_PRIVATE_NAMES = True
except (ImportError, AttributeError) as error:
    _HAS_PRIVATE_NAMES = False
    logging.getLogger("pedflow").warning(
        "numba %s has changed (%s), so models run more slowly and are compiled at every start. "
        "Upgrade pedflow, or install an earlier numba.",
        numba.__version__,
        error,
    )


def kernel(function: Function, *, allocates: bool = True) -> Function:
    """Compile a function on its first call, or load it from the cache.

    The kernel releases the global interpreter lock, so other threads may run while it works.

    Args:
        function: A function that numba can compile in nopython mode.
        allocates: Whether it creates arrays. If not, their references are not counted.

    Returns:
        The kernel, which Python and other kernels can call.
    """
    if numba.config.DISABLE_JIT or not _HAS_PRIVATE_NAMES:
        return cast(Function, numba.njit(function, nogil=True, **_PUBLIC_OPTIONS))
    compiled = numba.njit(function, nogil=True, _nrt=allocates, forceinline=False, **_OPTIONS)
    compiled._fingerprint = _fingerprint(function)
    compiled._cache = KernelCache(function, compiled._fingerprint)
    compiled.compile = _without_garbage_collection()(compiled.compile)
    return cast(Function, compiled)


def inner_kernel(function: Function) -> Function:
    """Compile a function that creates no array, and inline it in the kernels that call it.

    It is inlined, and does not count references to its arguments. For a small function that
    takes a tuple of arrays, the counting would cost many times the work. It must not call a
    method that may copy, such as `ravel`: that compiles only if another kernel has used it before.
    """
    if numba.config.DISABLE_JIT or not _HAS_PRIVATE_NAMES:
        return kernel(function)
    # An entry from Python takes longer to compile than most such functions, and few need one.
    entry: Any = kernel(function, allocates=False)
    inlined = numba.njit(
        function, _nrt=False, forceinline=True, no_cpython_wrapper=True, **_OPTIONS
    )
    # Numba would compile it once more for each constant that is passed to it.
    typed = inlined.get_call_template
    inlined.get_call_template = lambda args, keywords: typed(
        tuple(map(numba.types.unliteral, args)), keywords
    )

    @wraps(function)
    def call_from_python(*args: object, **keywords: object) -> object:
        return entry(*args, **keywords)

    vars(call_from_python).update(
        _inlined=inlined, _numba_type_=numba.typeof(inlined), _fingerprint=entry._fingerprint
    )
    return cast(Function, call_from_python)


def _fingerprint(function: Callable[..., Any]) -> str:
    """Return a hash of the function's file, and of the kernels and constants that it imports.

    Numba watches only the function's own file, so editing a rule in the core would otherwise
    leave the old rule compiled into the solvers.
    """
    imported = [
        (name, state)
        for name, value in function.__globals__.items()
        if not name.startswith("__") and (state := _compiled_state(value)) is not None
    ]
    return digest(_file_digest(__file__), _file_digest(inspect.getfile(function)), imported)


def _compiled_state(value: object) -> object:
    """Return what compiling would freeze of a global value, or None if it freezes nothing."""
    if isinstance(value, Number | str):
        return value
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes()
    if isinstance(value, tuple):
        return [_compiled_state(entry) for entry in value]
    if callable(value):
        return getattr(value, "_fields" if isinstance(value, type) else "_fingerprint", None)
    return None


@cache
def _file_digest(path: str) -> str:
    return digest(Path(path).read_bytes())


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Pause the garbage collector, which would take an eighth of the compiler's time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
