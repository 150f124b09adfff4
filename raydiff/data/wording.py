"""Pieces of messages. Text from a file passes through here, so that it cannot steer a terminal."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray


def printable(text: str) -> str:
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def quote(cell: object, limit: int = 60) -> str:
    text = str(cell)
    return f"'{printable(text[:limit])}{'…' if len(text) > limit else ''}'"


def count(number: int | np.integer, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listing(items: Iterable[str], limit: int = 12) -> str:
    shown = list(islice(items, limit + 1))
    return ", ".join(shown[:limit]) + (", …" if len(shown) > limit else "")


@dataclass(frozen=True)
class Places:
    """Where each row came from: `numbers` are lines of a file or rows of a table, from 1.

    `restarts` are the numbers at which a further table goes on from the one before.
    """

    source: str
    word: str
    numbers: NDArray[np.int64]
    restarts: tuple[int, ...] = ()

    def __call__(self, *rows: int | np.integer) -> str:
        numbers = " and ".join(str(self.numbers[row]) for row in rows)
        return f"{self.source}, {self.word}{'s' if len(rows) > 1 else ''} {numbers}"

    def take(self, index: NDArray | slice) -> "Places":
        return replace(self, numbers=self.numbers[index])


def date_text(instant: np.datetime64) -> str:
    """ISO 8601, without a time of day at midnight."""
    text = str(np.datetime_as_string(instant.astype("M8[us]")))
    return text.removesuffix(".000000").removesuffix("T00:00:00")
