"""Calls between processes, as bytes.

Arrays that Ray delivers by itself are read-only, and numba would compile every kernel again for them.
"""

import pickle
import traceback
from typing import Any

from raydiff.errors import RaydiffError


class WorkerLost(Exception):
    """An actor or its node died. The work can be done again from its last checkpoint."""


def pack(value: Any) -> bytes:
    return pickle.dumps(value, protocol=4)  # Protocol 5 would keep an array read-only.


def answer(target: Any, message: bytes) -> bytes:
    """Call the method of `target` that the message names. An exception is an answer like any other."""
    try:
        method, arguments = pickle.loads(message)
        return pack(getattr(target, method)(*arguments))
    except (RaydiffError, WorkerLost) as error:
        return pack(error)
    except Exception:
        return pack(RuntimeError(f"A worker failed:\n{traceback.format_exc()}"))


def unpack(message: bytes) -> Any:
    value = pickle.loads(message)
    if isinstance(value, Exception):
        raise value
    return value
