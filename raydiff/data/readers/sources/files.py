"""Any file as a Table: its first bytes tell the format, which lists its tables, of which one is chosen."""

import io
import zipfile
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

from raydiff.data.options import Options
from raydiff.data.readers import limits
from raydiff.data.readers.sources.extents import check_extents
from raydiff.data.readers.sources.fits import fits_tables
from raydiff.data.readers.sources.found import Found, choose_table
from raydiff.data.readers.sources.json_files import is_json, json_tables
from raydiff.data.readers.sources.matlab import hdf5_matlab_tables, matlab_tables
from raydiff.data.readers.sources.netcdf import netcdf_tables
from raydiff.data.readers.sources.numpy_files import npy_tables, npz_tables
from raydiff.data.readers.sources.opened import Opened, Opener
from raydiff.data.readers.sources.parquet import parquet_tables
from raydiff.data.readers.sources.streams import decompressor, open_text
from raydiff.data.readers.sources.text import text_tables
from raydiff.data.readers.sources.workbooks import workbook_tables
from raydiff.data.readers.table import Table
from raydiff.data.wording import listing, printable, quote
from raydiff.errors import InputError, RaydiffError
from raydiff.paths import local_path

MOST_MEMBERS = 100


class Format(NamedTuple):
    """`needs` are the modules, from the extra `formats`, that its reader imports."""

    name: str
    tables: Callable[[Opened], list[Found]]
    needs: tuple[str, ...] = ()


_ZIP = b"PK\x03\x04"
_FORMATS = {
    b"\xd0\xcf\x11\xe0": Format("Excel", workbook_tables),
    b"\x93NUMPY": Format("NumPy", npy_tables),
    b"PAR1": Format("Parquet", parquet_tables, ("pyarrow",)),
    b"CDF\x01": Format("NetCDF 3", partial(netcdf_tables, engine="scipy")),
    b"CDF\x02": Format("NetCDF 3", partial(netcdf_tables, engine="scipy")),
    b"\x89HDF": Format("NetCDF 4", partial(netcdf_tables, engine="h5netcdf"), ("h5netcdf", "h5py")),
    b"MATLAB 5.0 MAT": Format("MATLAB", matlab_tables),
    b"MATLAB 7.3 MAT": Format("MATLAB 7.3", hdf5_matlab_tables, ("h5py",)),
    b"SIMPLE  =": Format("FITS", fits_tables, ("astropy",)),
}


@contextmanager
def file_table(file: Any, options: Options, wanted: Collection[str]) -> Iterator[Table]:
    """`file` is a path or an open file. The table can be loaded until the context ends."""
    source, opener, stored = _locate(file)
    limits.check_size(source, stored, stored)
    with ExitStack() as stack:
        found = _tables(Opened(source, opener, stored, options, wanted), stack)
        if options.sheet is not None and found[0].sheet is None:
            raise InputError(f"{source} is not a workbook, so it has no sheets. Leave out --sheet.")
        yield choose_table(source, found, options, wanted)


def _tables(file: Opened, stack: ExitStack, *, packed: bool = False) -> list[Found]:
    """A file that is `packed` lies in an archive, or is compressed. One such layer is undone, no more."""
    with _blaming(file.source, "compressed"):
        with file.opener() as stream:
            start = stream.read(1024)
        if not packed and (unpack := decompressor(start)):
            outer = file.opener
            return _tables(
                file._replace(opener=lambda: unpack(stack.enter_context(outer()))), stack, packed=True
            )
        form = next((form for magic, form in _FORMATS.items() if start.startswith(magic)), None)
        if packed and (form or start.startswith(_ZIP)):
            file = file._replace(opener=_in_memory(file))
    if start.startswith(_ZIP):
        with _blaming(file.source, "ZIP or Excel"):
            return _zipped_tables(file, stack, packed)
    form = form or (Format("JSON", json_tables) if is_json(start) else None)
    if form is None:
        with _blaming(file.source, "text"):
            text = open_text(file.source, file.opener, file.stored)
        return text_tables(text, file.options, file.wanted)
    if not all(map(find_spec, form.needs)):
        raise InputError(
            f"{file.source} is a {form.name} file, whose reader is an extra: pip install 'raydiff[formats]'."
        )
    with _blaming(file.source, form.name):
        return form.tables(file)


def _zipped_tables(file: Opened, stack: ExitStack, packed: bool) -> list[Found]:
    archive = stack.enter_context(zipfile.ZipFile(stack.enter_context(file.opener())))
    limits.check_size(file.source, sum(member.file_size for member in archive.infolist()), file.stored)
    names = [
        name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")
    ]
    if "content.xml" in names or any(name.startswith("xl/") for name in names):
        check_extents(file.source, archive, file.stored)
        return workbook_tables(file)
    if names and all(name.endswith(".npy") for name in names):
        return npz_tables(file)
    found: list[Found] = []
    for name in [] if packed or len(names) > MOST_MEMBERS else names:
        source = file.source if len(names) == 1 else f"{file.source}, {quote(name)}"
        try:
            own = _tables(
                file._replace(source=source, opener=partial(archive.open, name)), stack, packed=True
            )
        except InputError:
            if len(names) == 1:
                raise
            continue  # Notes and licences come with the data.
        for table in own:
            table.place = ", ".join(filter(None, [quote(name), table.place]))
        found += own
    if not found:
        raise InputError(
            f"{file.source} is an archive of {listing(map(quote, names))}. Unpack the file that you want."
        )
    return found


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


def _in_memory(file: Opened) -> Opener:
    """Binary readers seek, which a compressed stream does slowly. It is measured before it is kept."""
    size = 0
    with file.opener() as stream:
        while block := stream.read(2**22):
            size += len(block)
            limits.check_size(file.source, size, file.stored)
    with file.opener() as stream:
        content = stream.read()
    return lambda: io.BytesIO(content)
