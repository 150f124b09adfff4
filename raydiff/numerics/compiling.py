"""How functions are compiled: once, to numba's disk cache, and with IEEE arithmetic in the order written."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit
from numba.extending import register_jitable

_ALWAYS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def _sources(function: Any, found: set[Any]) -> set[str]:
    """The files that hold a function and every compiled helper that it reaches."""
    found.add(function)
    files = {function.__code__.co_filename}
    for name in function.__code__.co_names:
        named = function.__globals__.get(name)
        helper = getattr(named, "py_func", None) or getattr(named, "_defn", None)
        if helper is not None and helper not in found:
            files |= _sources(helper, found)
    return files


def _cached(function: Callable[..., Any], **options: Any) -> Any:
    # numba notices a change in a function's own file only, so its helpers' files go into its name.
    digest = hashlib.sha256()
    for file in sorted(_sources(function, set()) - {function.__code__.co_filename}):
        digest.update(Path(file).read_bytes())
    function.__qualname__ += f"_{digest.hexdigest()[:8]}"
    try:
        return njit(cache=True, **_ALWAYS, **options)(function)
    except RuntimeError:  # nowhere to write a cache
        return njit(**_ALWAYS, **options)(function)


def compiled(function: Callable[..., Any]) -> Any:
    """A function that Python calls, and that may make arrays. Define its helpers above it."""
    return _cached(function)


def kernel(function: Callable[..., Any]) -> Any:
    """A hot loop that Python calls. It has no memory manager, so any allocation fails to compile."""
    return _cached(function, _nrt=False)


def inlined(function: Any) -> Any:
    """A small helper for compiled code, which allocates nothing. Called from Python, it is not compiled.

    That spares compiling a wrapper to unpack its arguments, which can take longer than the helper itself.
    """
    function.py_func = function  # as numba's own functions have, and `_sources` looks for
    return register_jitable(forceinline=True, **_ALWAYS, _nrt=False)(function)
