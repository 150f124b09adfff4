"""JSON, and JSON Lines."""

import json
import re
from typing import Any

from raydiff.data.readers import limits
from raydiff.data.readers.sources.found import Found
from raydiff.data.readers.sources.nested import nested_tables
from raydiff.data.readers.sources.opened import Opened
from raydiff.data.wording import printable
from raydiff.errors import InputError

# "[Header]" and "[2024-01-05 10:00]" open other kinds of text.
_OPENING = re.compile(r"""\s*(?:\{\s*"|\[\s*(?:[\[{]|(?:"[^"]*"|null|NaN|[-+.\deE]+)\s*,))""")
_SPACE = re.compile(r"\s*")


def is_json(start: bytes) -> bool:
    return bool(_OPENING.match(start.decode(json.detect_encoding(start), "ignore")))


def json_tables(file: Opened) -> list[Found]:
    size = 0
    with file.opener() as stream:
        while block := stream.read(2**22):
            size += len(block)
            limits.check_json(file.source, size, file.stored)
    with file.opener() as stream:
        content = stream.read()
    documents = _documents(file.source, content.decode(json.detect_encoding(content), "replace"))
    return nested_tables(file.source, documents[0] if len(documents) == 1 else documents)


def _documents(source: str, text: str) -> list[Any]:
    decoder, documents, at = json.JSONDecoder(), [], 0
    try:
        while (space := _SPACE.match(text, at)) and space.end() < len(text):
            document, at = decoder.raw_decode(text, space.end())
            documents.append(document)
    except RecursionError:
        limits.check_depth(source, limits.MAX_DEPTH + 1)
    except ValueError as error:
        raise InputError(
            f"{source} is not valid JSON ({printable(str(error))[:200]}). It may be cut short: download it "
            "again, or correct it there."
        ) from None
    return documents
