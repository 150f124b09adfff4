"""Writing reports, tables and figures. An existing file is replaced only by another of its own kind."""

import io
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from raydiff.errors import InputError
from raydiff.paths import Location, ObjectUrl, locate
from raydiff.store import files
from raydiff.store.locating import storage_at
from raydiff.store.storage import Change

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Target = str | os.PathLike[str] | ObjectUrl

SIGNATURE = "Drawn by raydiff"
SIGNED_FIELDS = {"png": "Software", "svg": "Creator", "pdf": "Creator"}
LARGEST_OUTPUT = 50_000_000  # bytes read of an existing file, to see whose it is


def beside(store: Location, suffix: str) -> Location:
    """The default name of a file that goes with a run or a sweep: bills.zarr gives bills.html."""
    named = store.resolve() if store.name in ("", "..") else store
    return named.with_name(named.name.removesuffix(".zarr") + suffix)


def page_for(store: Location) -> Location:
    """A report is made to be opened, so that of a store in a bucket goes to the working folder."""
    page = beside(store, ".html")
    return Path(page.name) if isinstance(page, ObjectUrl) else page


def write_report(path: Target, page: Callable[[], str]) -> Location:
    """The page takes seconds to make, so it is made only once the path is known to be free."""
    from raydiff.analysis.reports.html import OPENING

    target = _claim(path, "report", lambda old: old.startswith(OPENING.encode()))
    return _write(target, page().encode())


def write_table(path: Target, table: "pd.DataFrame") -> Location:
    content = table.to_csv(index=False, lineterminator="\n").encode()
    header = content[: content.index(b"\n") + 1]
    return _write(_claim(path, "table with these columns", lambda old: old.startswith(header)), content)


def write_figure(path: Target, figure: "Figure") -> Location:
    from raydiff.analysis.plots.style import save

    kind = Path(locate(path, writing=True).name).suffix.lower().removeprefix(".")
    if kind not in SIGNED_FIELDS:
        raise InputError(f"{path}: a figure's name must end in .png, .svg or .pdf.")
    target = _claim(path, "figure drawn by raydiff", lambda old: SIGNATURE.encode() in old)
    buffer = io.BytesIO()
    save(figure, buffer, format=kind, metadata={SIGNED_FIELDS[kind]: SIGNATURE})
    return _write(target, buffer.getvalue())


def write_file(path: Target, content: bytes, kind: str, is_same_kind: Callable[[bytes], bool]) -> Location:
    return _write(_claim(path, kind, is_same_kind), content)


def is_own_figure(path: Location) -> bool:
    try:
        return SIGNATURE.encode() in _opening(path)
    except OSError:
        return False


def _opening(target: Location) -> bytes:
    if isinstance(target, ObjectUrl):
        return storage_at(target.parent).read(target.name) or b""
    if not target.is_file():
        return b""
    with target.open("rb") as file:
        return file.read(LARGEST_OUTPUT)


def _claim(path: Target, kind: str, is_same_kind: Callable[[bytes], bool]) -> Location:
    target = locate(path, writing=True)
    with files.writing(target):
        if target.is_dir() if isinstance(target, Path) else storage_at(target).entries():
            raise InputError(f"{target} is a folder. Give the name of a file to write.")
        if (old := _opening(target)) and not is_same_kind(old):
            raise InputError(
                f"{target} exists and is not a {kind}, so it is left alone. "
                "Choose another name, or remove it."
            )
    return target


def _write(target: Location, content: bytes) -> Location:
    if isinstance(target, ObjectUrl):
        storage_at(target.parent).write([Change(target.name, content)])
        return target
    with files.writing(target):
        if target.exists() and not target.is_file():  # a pipe or a device, which cannot be replaced
            target.write_bytes(content)
        else:
            real = target.resolve()
            files.apply(str(real.parent), [Change(real.name, content, durable=False)])
    return target
