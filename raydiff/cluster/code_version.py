"""Which code a process runs, and compiling that code once however many workers start together."""

import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

import raydiff
from raydiff.store.locks import acquire

LONGEST_COMPILATION = 600
PACKAGE = Path(raydiff.__file__).parent
COMPILED = ("numerics", "diffusion", "model", "sampling", "filtering")  # the packages that have kernels


@cache
def edition() -> str:
    """The version and, since checkouts share one, a digest of all the code: a worker may make a whole run."""
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sorted(PACKAGE.rglob("*.py"))))
    return f"{raydiff.__version__}+{digest.hexdigest()[:8]}"


def is_compiled() -> bool:
    return os.path.exists(_stamp())


@contextmanager
def compiling_alone() -> Iterator[None]:
    """While numba's disk cache may be empty, let one process fill it and the others wait to read it."""
    stamp = _stamp()
    with ExitStack() as stack:
        with suppress(OSError):  # Without the lock, only time is lost.
            if not stamp.exists():
                stack.callback(acquire(stamp.with_name("compiling.lock"), LONGEST_COMPILATION).release)
        if compiled := is_compiled():
            stack.close()
        yield
        if not compiled:
            with suppress(OSError):
                stamp.touch()


@cache
def _stamp() -> Path:
    """Named after what makes numba compile anew, and kept where numba keeps what it compiles."""
    sources = sorted(source for part in COMPILED for source in (PACKAGE / part).rglob("*.py"))
    key = repr(([(str(source), source.stat().st_mtime) for source in sources], sys.version))
    usual = PACKAGE / "__pycache__" if os.access(PACKAGE, os.W_OK) else os.path.expanduser("~/.cache/raydiff")
    folder = os.environ.get("NUMBA_CACHE_DIR") or usual
    return Path(folder, f"compiled-{hashlib.sha256(key.encode()).hexdigest()[:16]}")
