"""MATLAB files: versions 5 to 7 through SciPy, and 7.3, which is HDF5, through h5py."""

import math
import struct
import warnings
import zlib
from typing import IO, Any

from raydiff.data.readers import limits
from raydiff.data.readers.sources.found import Found
from raydiff.data.readers.sources.nested import nested_tables
from raydiff.data.readers.sources.opened import Opened
from raydiff.errors import InputError

_HEADER, _COMPRESSED = 128, 15


def matlab_tables(file: Opened) -> list[Found]:
    from scipy.io import matlab

    with file.opener() as stream, warnings.catch_warnings(action="ignore"):
        _check_expansion(file, stream)
        variables = matlab.loadmat(stream, simplify_cells=True)
    opaque = [name for name, value in variables.items() if isinstance(value, matlab.MatlabOpaque)]
    plain = {name: value for name, value in variables.items() if name[:2] != "__" and name not in opaque}
    try:
        return nested_tables(file.source, plain)
    except InputError as error:
        if not opaque:
            raise
        raise InputError(f"{error} Only MATLAB can read its tables, timetables and datetimes.") from None


def _check_expansion(file: Opened, stream: IO[bytes]) -> None:
    """Each variable is compressed by itself, and does not state its size."""
    order = "<" if stream.read(_HEADER)[-2:] == b"IM" else ">"
    size = 0
    while len(tag := stream.read(8)) == 8:
        kind, length = struct.unpack(f"{order}II", tag)
        end, inflater = stream.tell() + length, zlib.decompressobj()
        while kind == _COMPRESSED and (block := stream.read(min(2**14, end - stream.tell()))):
            size += len(inflater.decompress(block))
            limits.check_size(file.source, size, file.stored)
        stream.seek(end)
    stream.seek(0)


def hdf5_matlab_tables(file: Opened) -> list[Found]:
    import h5py

    arrays: dict[str, Any] = {}

    def note(path: str, node: Any) -> None:
        numbers = isinstance(node, h5py.Dataset) and node.dtype.kind in "fiu" and node.ndim <= 2
        # Names that start with # are MATLAB's own. Data that lie in other files are not followed.
        if numbers and path[0] != "#" and not (node.external or node.is_virtual):
            kind = node.attrs.get("MATLAB_class", b"double")
            if kind in (b"double", b"single") or b"int" in kind:
                arrays[path] = node

    with file.opener() as stream, h5py.File(stream) as root:
        root.visititems(note)
        limits.check_size(
            file.source, sum(8 * math.prod(node.shape) for node in arrays.values()), file.stored
        )
        tree: dict[str, Any] = {}
        for path, node in arrays.items():
            *structs, name = path.split("/")
            branch = tree
            for each in structs:
                branch = branch.setdefault(each, {})
            branch[name] = node[...].T  # MATLAB stores columns first.
    return nested_tables(file.source, tree)
