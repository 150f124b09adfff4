"""The tables in nested data, as JSON, MATLAB and NumPy archives hold them.

Records and matrices are tables. So are all the vectors of one length, wherever each lies, and all the
mappings from the same dates to numbers.
"""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from raydiff.data.readers import limits
from raydiff.data.readers.cells.kinds import DATA, Kind, cell_kind
from raydiff.data.readers.sources.found import FEW_ROWS, Found
from raydiff.data.readers.sources.objects import named_table
from raydiff.data.wording import printable, quote
from raydiff.errors import InputError

Path = tuple[str, ...]
MOST_TABLES = 1000
_NAME_LISTS = ("columns", "column_names", "colheaders", "fields", "header", "headers")


@dataclass
class _Group:
    """Columns of one length, each with the path that leads to it. `index` holds the keys of a mapping."""

    place: Path
    columns: list[tuple[Path, Any]] = field(default_factory=list)
    index: list[str] | None = None


def nested_tables(source: str, tree: Any) -> list[Found]:
    walker = _Walker(source)
    walker.visit(tree, (), shortest=2)
    groups = walker.groups
    for path, columns, names in walker.matrices:
        # Beside a vector of its length, such as the times, a matrix gives further columns.
        beside = groups.get(len(columns[0]))
        stem = path[-1] if path and beside else ""
        names = names or [f"{stem}{number}" if stem else "" for number in range(1, len(columns) + 1)]
        group = beside or groups.setdefault(path, _Group(path))
        group.columns += [((*path, name), cells) for name, cells in zip(names, columns, strict=True)]
    found = [each for group in groups.values() if (each := _found(source, group))]
    if not found:
        raise InputError(
            f"{source} holds no records, vectors or matrix of numbers. Save the times and the values as "
            "plain arrays, or as CSV."
        )
    return found


class _Walker:
    def __init__(self, source: str) -> None:
        self._source = source
        self.groups: dict[Hashable, _Group] = {}
        self.matrices: list[tuple[Path, list[Any], list[str] | None]] = []

    def visit(self, node: Any, path: Path, shortest: int, names: Any = None) -> None:
        """Lists of fewer than `shortest` items are no data. `names` may name the columns of a matrix."""
        limits.check_depth(self._source, len(path))
        if len(self.groups) + len(self.matrices) > MOST_TABLES:
            raise InputError(
                f"{self._source} holds more tables than the limit of {MOST_TABLES:,}. Save the one that you "
                "want in a file of its own."
            )
        if isinstance(node, np.ndarray):
            self._array(node.squeeze(), path, shortest, names)
        elif isinstance(node, Mapping):
            self._mapping(node, path, shortest)
        elif isinstance(node, list):
            self._list(node, path, shortest, names)

    def _array(self, array: np.ndarray, path: Path, shortest: int, names: Any) -> None:
        if array.dtype.names:
            self._mapping({name: array[name] for name in array.dtype.names}, path, shortest)
        elif array.dtype.hasobject:
            self.visit(array.tolist(), path, shortest, names)
        elif array.ndim == 1 and len(array) >= shortest:
            self._add(len(array), path[:-1], [(path, array)])
        elif array.ndim == 2 and array.size:
            self._matrix(list(array.T if array.shape[1] <= max(len(array), 20) else array), path, names)

    def _mapping(self, node: Mapping[Any, Any], path: Path, shortest: int) -> None:
        keys, values = [str(key) for key in node], list(node.values())
        if len(keys) > shortest and all(cell_kind(key) in DATA for key in keys[:100]):
            columns = [(path, values)] if all(map(_is_cell, values)) else _record_columns(values, path)
            if columns:
                return self._add(("keys", *keys), path, columns, keys)
        names = next((node[key] for key in _NAME_LISTS if key in node), None)
        for key, value in zip(keys, values, strict=True):
            if value is not names:
                self.visit(value, (*path, key), shortest, names)
        return None

    def _list(self, items: list[Any], path: Path, shortest: int, names: Any) -> None:
        if all(map(_is_cell, items)):
            return self._add(len(items), path[:-1], [(path, items)]) if len(items) >= shortest else None
        if len(items) >= shortest and (columns := _record_columns(items, path)):
            self._add(path, path, columns)
            shortest = FEW_ROWS  # A record may hold a whole series, but its short lists are only details.
        elif len(items) >= shortest and (rows := _as_rows(items)):
            if _are_names(rows[0], len(rows[0])) and not _are_names(rows[1], len(rows[0])):
                names, rows = rows[0], rows[1:]
            upright = len(rows[0]) <= max(len(rows), 20) or _are_names(names, len(rows[0]))
            return self._matrix(
                [list(cells) for cells in zip(*rows, strict=True)] if upright else rows, path, names
            )
        for number, item in enumerate(items if len(items) <= MOST_TABLES else [], 1):
            self.visit(item, (*path, str(number)), shortest, names)
        return None

    def _matrix(self, columns: list[Any], path: Path, names: Any) -> None:
        self.matrices.append((path, columns, list(names) if _are_names(names, len(columns)) else None))

    def _add(self, key: Hashable, place: Path, columns: list[tuple[Path, Any]], index: Any = None) -> None:
        self.groups.setdefault(key, _Group(place, index=index)).columns.extend(columns)


def _is_cell(value: Any) -> bool:
    return value is None or isinstance(value, str | int | float | np.generic)


def _are_names(names: Any, count: int) -> bool:
    listed = isinstance(names, list | np.ndarray) and np.shape(names[:1]) == (1,) and len(names) == count
    return listed and all(isinstance(name, str) and cell_kind(name) not in DATA for name in names)


def _as_rows(items: list[Any]) -> list[list[Any]] | None:
    alike = all(isinstance(item, list) and len(item) == len(items[0]) > 0 for item in items)
    return items if alike and all(_is_cell(cell) for item in items for cell in item) else None


def _record_columns(records: list[Any], path: Path) -> list[tuple[Path, Any]]:
    """A column for each field that holds single values. Empty unless all the items are records."""
    if not all(record is None or isinstance(record, Mapping) for record in records):
        return []
    columns: dict[Path, list[Any]] = {}
    for row, record in enumerate(records):
        for name, cell in _fields(record or {}, path):
            if name not in columns:
                # Each record may bring fields of its own, which would fill a square.
                if (len(columns) + 1) * len(records) > limits.MAX_SHEET_CELLS:
                    continue
                columns[name] = [None] * len(records)
            columns[name][row] = cell
    return list(columns.items())


def _fields(record: Mapping[Any, Any], path: Path) -> Iterator[tuple[Path, Any]]:
    for key, value in record.items():
        if _is_cell(value):
            yield (*path, str(key)), value
        elif isinstance(value, Mapping) and len(path) < limits.MAX_DEPTH:
            yield from _fields(value, (*path, str(key)))


def _found(source: str, group: _Group) -> Found | None:
    named = list(zip(_names([path for path, _ in group.columns]), (c for _, c in group.columns), strict=True))
    rows = len(named[0][1])
    # Beside other columns, the keys 0, 1, 2 are only the row labels that pandas writes.
    indexed = group.index is not None and (len(named) == 1 or group.index[:3] != ["0", "1", "2"])
    named = [("", group.index), *named] if indexed else named
    table = named_table(source, [(name, pd.Series(c) if isinstance(c, list) else c) for name, c in named])
    table.columns[0].is_index = indexed
    if not any(column.kind is Kind.NUMBER and not column.is_index for column in table.columns):
        return None
    return Found.of(table, rows, f"in {quote('.'.join(group.place))}" if group.place else "")


def _names(paths: list[Path]) -> list[str]:
    """The shortest end of each path that tells it from the others. A name nearer the root stays short."""
    names = [path[-1] if path else "" for path in paths]
    for length in range(2, max(map(len, paths)) + 1):
        uses, depths = Counter(names), Counter(zip(names, map(len, paths), strict=True))
        least = dict(sorted(depths, reverse=True))
        names = [
            name
            if not name or uses[name] == 1 or (len(path) == least[name] and depths[name, len(path)] == 1)
            else ".".join(path[-length:])
            for name, path in zip(names, paths, strict=True)
        ]
    return list(map(printable, names))
