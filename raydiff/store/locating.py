"""The storage at a location."""

from raydiff.errors import InputError
from raydiff.paths import Location, ObjectUrl
from raydiff.store.folders import Folder
from raydiff.store.storage import Storage


def storage_at(location: Location) -> Storage:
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
