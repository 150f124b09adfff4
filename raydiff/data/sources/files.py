"""Any file as a Table. Its first bytes tell the format, never its extension."""

import io
import zipfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from typing import IO, Any

import numpy as np

from raydiff.data import limits
from raydiff.data.options import Options
from raydiff.data.sources.objects import object_table
from raydiff.data.sources.streams import Opener, decompressor, open_text
from raydiff.data.sources.text import text_table
from raydiff.data.sources.workbooks import check_extent, workbook_table
from raydiff.data.table import Table
from raydiff.data.wording import listing, printable, quote
from raydiff.errors import InputError, RaydiffError
from raydiff.paths import local_path

_FORMATS = {
    b"PK\x03\x04": "ZIP or Excel",
    b"\xd0\xcf\x11\xe0": "Excel",
    b"\x93NUMPY": "NumPy",
    b"PAR1": "Parquet",
    b"CDF\x01": "NetCDF 3",
    b"CDF\x02": "NetCDF 3",
    b"\x89HDF": "NetCDF 4",
}
_EXTRAS = {"Parquet": ["pyarrow"], "NetCDF 4": ["h5netcdf", "h5py"]}


@contextmanager
def file_table(file: Any, options: Options, wanted: Collection[str]) -> Iterator[Table]:
    """`file` is a path or an open file. The table can be loaded until the context ends."""
    source, opener, stored = _locate(file)
    limits.check_size(source, stored, stored)
    with ExitStack() as stack:

        def unpacking(outer: Opener, unpack: Any) -> Opener:
            return lambda: unpack(stack.enter_context(outer()))

        with _blaming(source, "compressed"):
            if unpack := decompressor(_start(opener)):
                opener = unpacking(opener, unpack)
            form = _format(opener)
            if form and unpack:
                opener = _in_memory(source, opener, stored)
            if form == "ZIP or Excel":
                archive = stack.enter_context(zipfile.ZipFile(stack.enter_context(opener())))
                form, opener = _look_inside(source, archive, opener, stored)
        with _blaming(source, form or "text"):
            text = None if form else open_text(source, opener, stored)
            if form:
                table = _binary_table(source, form, stack.enter_context(opener()), options, wanted, stored)
        if options.sheet is not None and form != "Excel":
            raise InputError(f"{source} is not a workbook, so it has no sheets. Leave out --sheet.")
        yield text_table(text, wanted, options.decimal) if text else table


def _locate(file: Any) -> tuple[str, Opener, int]:
    if hasattr(file, "read"):
        content = file.read(limits.MAX_BYTES + 1) if isinstance(file, io.StringIO) else file.read()
        content = content.encode(errors="replace") if isinstance(content, str) else content
        return printable(str(getattr(file, "name", "The file"))), lambda: io.BytesIO(content), len(content)
    source = printable(str(file))[:300]
    path = local_path(file)
    try:
        if not path.exists():
            raise InputError(f"{source}: there is no such file. Check the name and the folder.")
        if not path.is_file():
            what = "a folder" if path.is_dir() else "a pipe or a device, which cannot be read twice"
            raise InputError(f"{source} is {what}. Give a file that holds the series.")
        path.open("rb").close()
    except (OSError, RuntimeError) as error:
        raise InputError(f"{source} cannot be opened ({error}). Check its name and permissions.") from error
    return source, lambda: path.open("rb"), path.stat().st_size


@contextmanager
def _blaming(source: str, form: str) -> Iterator[None]:
    """Other libraries raise all manner of things at damaged files; a Rust panic is not even an Exception."""
    try:
        yield
    except (RaydiffError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise InputError(
            f"{source} cannot be read as a {form} file "
            f"({printable(str(error))[:200] or type(error).__name__}). It may be damaged or cut short: save "
            "or download it again."
        ) from error


def _start(opener: Opener) -> bytes:
    with opener() as stream:
        return stream.read(8)


def _format(opener: Opener) -> str | None:
    start = _start(opener)
    return next((form for magic, form in _FORMATS.items() if start.startswith(magic)), None)


def _in_memory(source: str, opener: Opener, stored: int) -> Opener:
    """Binary readers seek, which a compressed stream does slowly. It is measured before it is kept."""
    size = 0
    with opener() as stream:
        while block := stream.read(2**22):
            size += len(block)
            limits.check_size(source, size, stored)
    with opener() as stream:
        content = stream.read()
    return lambda: io.BytesIO(content)


def _look_inside(
    source: str, archive: zipfile.ZipFile, opener: Opener, stored: int
) -> tuple[str | None, Opener]:
    limits.check_size(source, sum(member.file_size for member in archive.infolist()), stored)
    names = [
        name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")
    ]
    if "content.xml" in names or any(name.startswith("xl/") for name in names):
        check_extent(source, archive)
        return "Excel", opener
    if names and all(name.endswith(".npy") for name in names):
        return "NumPy", opener
    if len(names) != 1 or _format(lambda: archive.open(names[0])):
        raise InputError(
            f"{source} is an archive of {listing(map(quote, names))}. Unpack the file that you want."
        )
    return None, lambda: archive.open(names[0])


def _binary_table(
    source: str, form: str, stream: IO[bytes], options: Options, wanted: Collection[str], stored: int
) -> Table:
    if not all(map(find_spec, _EXTRAS.get(form, []))):
        raise InputError(
            f"{source} is a {form} file, whose reader is an extra: pip install 'raydiff[formats]'."
        )
    if form == "Excel":
        return workbook_table(source, stream, options.sheet, wanted)
    if form == "NumPy":
        return object_table(_numpy(source, stream), wanted, source)
    if form == "Parquet":
        from pyarrow.parquet import ParquetFile

        parquet = ParquetFile(stream)
        rows, columns = parquet.metadata.num_rows, parquet.metadata.num_columns
        limits.check_shape(source, rows, columns)
        limits.check_size(source, 8 * rows * columns, stored=limits.MAX_BYTES)
        return object_table(parquet.read().to_pandas(), wanted, source)
    import xarray as xr

    engine = "scipy" if form == "NetCDF 3" else "h5netcdf"
    with xr.open_dataset(stream, engine=engine, decode_times=False, decode_timedelta=False) as dataset:  # type: ignore[arg-type]
        try:
            decoded = xr.decode_cf(
                dataset, decode_times=xr.coders.CFDatetimeCoder(use_cftime=False, time_unit="us")
            )
        except (ValueError, OverflowError):  # a model's calendar: its times stay plain numbers
            decoded = dataset
        return object_table(decoded, wanted, source)


def _numpy(source: str, stream: IO[bytes]) -> Any:
    if stream.read(2) != b"PK":
        stream.seek(0)
        version = np.lib.format.read_magic(stream)
        header = (
            np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
        )
        shape, _, dtype = header(stream)
        limits.check_shape(source, max(shape, default=0))
        if dtype.hasobject:
            raise InputError(
                f"{source} holds pickled objects, which could run code. Save an array of numbers."
            )
    stream.seek(0)
    loaded = np.load(stream, allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        return loaded
    arrays = {name: array for name, array in loaded.items() if array.size > 1}
    return next(iter(arrays.values())) if len(arrays) == 1 else arrays
