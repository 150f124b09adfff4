"""Tables with a row for each year and a column for each month."""

from dataclasses import replace

import numpy as np

from raydiff.data import names
from raydiff.data.cells.spellings import month_number
from raydiff.data.options import Options
from raydiff.data.table import TEXT, Column, Loaded, Table
from raydiff.errors import Notice


def unfold_months(table: Table, options: Options) -> Table:
    """As one monthly series, unless an option picks among the columns."""
    years = [column for column in table.columns if names.part_name(column.name) == "year"]
    months = [column for column in table.columns if month_number(column.name) != column.name]
    chosen = (options.time, options.value, options.id, options.error, options.dt, options.times)
    if options.where or any(option is not None for option in chosen):
        return table
    if len(years) != 1 or [int(month_number(column.name)) for column in months] != list(range(1, 13)):
        return table

    def unfolded(cells: dict[Column, np.ndarray]) -> list[np.ndarray]:
        year, values = cells[years[0]], [cells[column] for column in months]
        if len({column.dtype.kind == "T" for column in values}) > 1:
            values = [column.astype(TEXT) for column in values]
        return [np.repeat(year, 12), np.tile(np.arange(1, 13), len(year)), np.stack(values, axis=1).ravel()]

    samples = unfolded({column: column.sample for column in years + months})
    columns = [
        Column(number, sample, name)
        for number, (sample, name) in enumerate(zip(samples, ("year", "month", "value"), strict=True), 1)
    ]

    def load(wanted: list[Column]) -> Loaded:
        places, cells = table.load(years + months)
        rows = np.repeat(np.arange(len(places.numbers)), 12)
        return places.take(rows), dict(zip(columns, unfolded(cells), strict=True))

    message = (
        "The twelve columns of months are read as one series, in the columns year, month and value. "
        "--value keeps one month of each year."
    )
    table.notices.append(Notice("months", message))
    return replace(table, columns=columns, load=load)
