"""Bytes to lines: decompression, encodings and line ends, a block at a time."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import sys
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any
from unicodedata import normalize

from raydiff.data.readers import limits
from raydiff.data.readers.sources.opened import Opener
from raydiff.errors import InputError, Notice

BLOCK = 2**18
_HEAD = 2**21

_COMPRESSIONS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gbk", "cp949", "cp950"]
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")
_FULL_WIDTH = re.compile("[＋－．／０-９：]")


def plain_letters(text: str) -> str:
    """Without invisible marks, and with full-width digits as ordinary ones."""
    if text.isascii() and "\x1a" not in text:
        return text
    return _FULL_WIDTH.sub(lambda wide: normalize("NFKC", wide[0]), _INVISIBLE.sub("", text))


def decompressor(start: bytes) -> Callable[..., Any] | None:
    return next((opener for magic, opener in _COMPRESSIONS.items() if start.startswith(magic)), None)


@dataclass
class Text:
    """A text file within the limits. `head` is its first lines, and `later` a sample of the others.

    An excerpt has only the lines in `parts`. A sheet is a text too, whose `delimiter` is known.
    """

    source: str
    opener: Opener
    stored: int
    encoding: str
    head: list[str] = field(default_factory=list)
    later: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    lines: int = 0
    delimiter: str | None = None
    parts: tuple[range, ...] = (range(1, sys.maxsize),)

    def excerpt(self, parts: list[range]) -> "Text":
        return _survey(replace(self, head=[], later=[], parts=tuple(parts)), "replace")

    def numbered(self) -> Iterator[tuple[int, list[str]]]:
        """Runs of lines, each with the number of its first. None crosses from one part to the next."""
        return ((first, block.split("\n")) for first, block in self.blocks("replace"))

    def blocks(self, errors: str) -> Iterator[tuple[int, str]]:
        """The same, with each run as one string."""
        parts = deque(self.parts)
        for number, stop, block in self._blocks(errors):
            lines: list[str] = []
            while parts and parts[0].start < stop:
                first = max(parts[0].start, number)
                if first == number and parts[0].stop >= stop:
                    yield first, block
                elif first < parts[0].stop:
                    lines = lines or block.split("\n")
                    yield first, "\n".join(lines[first - number : parts[0].stop - number])
                if parts[0].stop > stop:
                    break
                parts.popleft()
            if not parts:
                return

    def _blocks(self, errors: str) -> Iterator[tuple[int, int, str]]:
        """Whole lines, joined by newlines, with the numbers of the first and of the one after the last."""
        size = lines = 0
        with io.TextIOWrapper(self.opener(), self.encoding, errors) as stream:
            while block := stream.read(BLOCK):
                rest = stream.readline(limits.MAX_LINE)
                block += rest
                first = lines + 1
                size, lines = size + len(block), lines + block.count("\n")
                if "\0" in block.rstrip("\0") or not block.strip("\0"):
                    line = lines - block.count("\n", block.index("\0")) + 1
                    raise InputError(
                        f"{self.source} has a zero byte at line {line}: it is damaged, or in a binary "
                        "format that raydiff does not read. Save the series as CSV, Excel, NumPy, NetCDF "
                        "or Parquet, or from MATLAB with -v7."
                    )
                if len(rest) == limits.MAX_LINE:
                    raise InputError(
                        f"{self.source}, line {lines + 1}: longer than the limit of {limits.MAX_LINE:,} "
                        "characters. Give one observation a line."
                    )
                limits.check_size(self.source, size, self.stored)
                limits.check_shape(self.source, rows=lines)
                text = plain_letters(block).rstrip("\0")
                yield first, lines + 1 + (not text.endswith("\n")), text.removesuffix("\n")


def open_text(source: str, opener: Opener, stored: int) -> Text:
    """Passes once over the whole file, keeping little, so that a refusal costs no memory."""
    with opener() as stream:
        encoding = _unicode_encoding(stream.read(4096))
    try:
        return _survey(Text(source, opener, stored, encoding), "strict" if encoding == "utf-8" else "replace")
    except UnicodeDecodeError as error:
        encoding = _code_page(error.object)
    message = f"The file is not UTF-8, and is read as {encoding}. That affects names and text, not digits."
    return _survey(Text(source, opener, stored, encoding, notices=[Notice("encoding", message)]), "replace")


def sheet_text(source: str, lines: list[str], delimiter: str) -> Text:
    content = "".join(line + "\n" for line in lines).encode(errors="replace")
    return _survey(
        Text(source, lambda: io.BytesIO(content), len(content), "utf-8", delimiter=delimiter), "strict"
    )


def _survey(text: Text, errors: str) -> Text:
    size = 0
    later: list[list[str]] = []
    stride = 1
    for number, (first, block) in enumerate(text.blocks(errors)):
        if size <= _HEAD and len(text.head) < 20_000 and first == text.parts[0].start + len(text.head):
            text.head += block.split("\n")
            size += len(block) + 1
        elif number % stride == 0:
            later.append(block[:20_000].split("\n", 30)[:-1])
            if len(later) > 40:
                later, stride = later[::2], stride * 2
        text.lines = first + block.count("\n")
    text.later = [line for lines in later for line in lines]
    return text


def _unicode_encoding(start: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _code_page(content: bytes) -> str:
    """Lone accents and symbols are too little for a detector, and are most often Western."""
    lines = b"\n".join(line for line in content.splitlines() if not line.isascii())[:20_000]
    if not re.search(rb"[\x80-\xff]{3}", lines):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(lines, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
