"""The storage at a location."""

from collections.abc import Iterator
from contextlib import contextmanager

from raydiff.errors import InputError
from raydiff.paths import Location, ObjectUrl
from raydiff.store.folders import Folder
from raydiff.store.storage import Storage

_STAND_INS: dict[Location, Storage] = {}


def storage_at(location: Location) -> Storage:
    if _STAND_INS and location in _STAND_INS:
        return _STAND_INS[location]
    if not isinstance(location, ObjectUrl):
        return Folder(location)
    try:
        from raydiff.store.objects.prefixes import Prefix
    except ModuleNotFoundError:
        raise InputError(
            f"{location} is in an object store, which needs more packages. Install them with: "
            "pip install 'raydiff[s3]'"
        ) from None
    return Prefix(location)


@contextmanager
def standing_in(storage: Storage) -> Iterator[None]:
    """Within it, this process finds `storage` at its location, whatever is really there."""
    _STAND_INS[storage.location] = storage
    try:
        yield
    finally:
        del _STAND_INS[storage.location]
