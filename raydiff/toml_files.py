"""Model and sweep files, read within limits."""

import re
import tomllib
from pathlib import Path
from typing import Any

from raydiff.errors import InputError

MAX_BYTES = 2**21
MAX_DEPTH = 32
# The parser's time and memory go with the square of a dotted key's length, so that is looked at first.
_LONG_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){{{MAX_DEPTH}}}""")


def read_toml(path: Path, kind: str) -> dict[str, Any]:
    """`kind` is what the file is meant to be, such as "model"."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read the {kind} file ({error.strerror}). Check its path.") from None
    if len(content) > MAX_BYTES:
        raise InputError(
            f"{path} is larger than the limit of {MAX_BYTES // 2**20} MiB for a {kind} file. Check that it "
            "is the right file, and keep any data in a file of their own."
        )
    try:
        text = content.decode("utf-8-sig")
        tables = None if _LONG_KEY.search(text) else tomllib.loads(text)
    except RecursionError:
        tables = None
    except ValueError as error:
        raise InputError(f"{path}: not a TOML {kind} file ({error}). Correct it.") from None
    if tables is None or _is_deep(tables):
        raise InputError(
            f"{path} is nested deeper than the limit of {MAX_DEPTH} levels. No setting needs that: check "
            f"that it is a {kind} file."
        )
    return tables


def _is_deep(tables: dict[str, Any]) -> bool:
    level: list[Any] = [tables]
    for _ in range(MAX_DEPTH):
        inner = (each for node in level for each in (node.values() if isinstance(node, dict) else node))
        level = [each for each in inner if isinstance(each, dict | list)]
    return bool(level)
