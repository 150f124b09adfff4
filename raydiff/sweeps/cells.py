"""A design's cells, with their data read and their settings checked before any work starts."""

import json
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from raydiff.data.options import SHARED
from raydiff.data.reading import read
from raydiff.data.series import Series
from raydiff.data.slicing import split
from raydiff.errors import InputError, RaydiffError
from raydiff.fitting.request import Request, make_request
from raydiff.model.domain.named import domain_named
from raydiff.paths import local_path
from raydiff.store.observations import fingerprint
from raydiff.sweeps.design import Design
from raydiff.sweeps.settings import IN_MEMORY, nested, plain


@dataclass(frozen=True, eq=False)
class Parts:
    """A series and its two parts. Without validation it is all for training.

    `held_out` tells apart test parts on which scores cannot be compared, whatever their stated errors.
    """

    whole: Series
    train: Series
    test: Series | None = None
    held_out: str | None = None


@dataclass(frozen=True, eq=False)
class Cell:
    """A cell that cannot even start has the `error` that says why, in place of `parts` and `request`."""

    labels: dict[str, Any]
    settings: dict[str, Any]
    parts: Parts | None = None
    request: Request | None = None
    error: RaydiffError | None = None


def make_cells(design: Design, seed: int) -> list[Cell]:
    """`seed` is for the cells that name none. Cells with the same data share one copy of them."""
    shelf = _Shelf(design.folder)
    cells = []
    for labels, given in design.cells():
        settings = {"fit.seed": seed} | given
        try:
            parts = shelf.parts(settings)
            cells.append(Cell(labels, settings, parts, _request(parts, nested(settings))))
        except RaydiffError as error:
            cells.append(Cell(labels, settings, error=error))
    return cells


def _request(parts: Parts, tables: dict[str, Any]) -> Request:
    request = make_request(parts.train, model=tables.get("model"), **tables["fit"])
    if parts.test is not None:
        covering = (domain_named(request.transform, part.values) for part in (parts.whole, parts.train))
        if next(covering) != next(covering):
            raise InputError(
                "The held-out values pass the bounds that the logit takes from the training part. Rescale "
                "the series to lie between 0 and 1."
            )
    return request


class _Shelf:
    """Reads and splits each series once, and remembers a failure as it does a result."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._found: dict[str, Parts | RaydiffError] = {}

    def parts(self, settings: dict[str, Any]) -> Parts:
        shared = {name: settings.get(f"fit.{name}", option.default) for name, option in SHARED.items()}
        options = nested(settings)["data"] | shared
        fraction = settings.get("validation.test_fraction")
        key = repr([(name, _stand_in(value)) for name, value in options.items()] + [fraction])
        if key not in self._found:
            try:
                if "driver_file" in options:
                    options["driver_file"] = self._located(options["driver_file"])
                self._found[key] = _divide(read(self._located(options.pop("file")), **options), fraction)
            except RaydiffError as error:
                self._found[key] = error
        if isinstance(found := self._found[key], RaydiffError):
            raise found
        return found

    def _located(self, source: Any) -> Any:
        if isinstance(source, list | tuple):
            return [self._located(part) for part in source]
        if isinstance(source, bool | int | float) or source is None:
            raise InputError(f"data.file cannot be {source!r}. Give the path of the series, in quotes.")
        return self._folder / local_path(source) if isinstance(source, str | PathLike) else source


def _stand_in(value: Any) -> Any:
    text = json.dumps(plain(value))
    return id(value) if IN_MEMORY in text else text


def _divide(series: Series, fraction: Any) -> Parts:
    if fraction is None:
        return Parts(series, series)
    if isinstance(fraction, bool) or not isinstance(plain(fraction), int | float):
        raise InputError(f"test_fraction is {fraction!r}. Give a number between 0 and 1, such as 0.25.")
    train, test = split(series, fraction)
    return Parts(series, train, test, fingerprint(replace(test, errors=None)))
