"""NumPy's .npy and .npz files."""

import math
import zipfile
from typing import IO

import numpy as np

from raydiff.data.readers import limits
from raydiff.data.readers.sources.found import Found
from raydiff.data.readers.sources.nested import nested_tables
from raydiff.data.readers.sources.objects import object_table
from raydiff.data.readers.sources.opened import Opened
from raydiff.errors import InputError


def npy_tables(file: Opened) -> list[Found]:
    with file.opener() as stream:
        return _lone_table(file, _load(file, stream))


def npz_tables(file: Opened) -> list[Found]:
    arrays = {}
    with file.opener() as stream, zipfile.ZipFile(stream) as archive:
        for name in filter(lambda name: name.endswith(".npy"), archive.namelist()):
            with archive.open(name) as member:
                if (array := _load(file, member)).size > 1:
                    arrays[name.removesuffix(".npy")] = array
    return _lone_table(file, *arrays.values()) if len(arrays) == 1 else nested_tables(file.source, arrays)


def _lone_table(file: Opened, array: np.ndarray) -> list[Found]:
    return [Found.of(object_table(array, file.wanted, file.source), max(array.shape))]


def _load(file: Opened, stream: IO[bytes]) -> np.ndarray:
    version = np.lib.format.read_magic(stream)
    header = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    shape, _, dtype = header(stream)
    limits.check_shape(file.source, max(shape, default=0))
    limits.check_size(file.source, math.prod(shape) * dtype.itemsize, file.stored)
    if dtype.hasobject:
        raise InputError(
            f"{file.source} holds pickled objects, which could run code. Save an array of numbers."
        )
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)
