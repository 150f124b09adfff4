"""The one gate through which a user's text becomes a path on this machine."""

import os
import re
from pathlib import Path

from raydiff.errors import InputError

PathLike = str | os.PathLike[str]

# One letter before the colon is a Windows drive. `pathlib` turns s3://bucket into s3:/bucket.
_URL = re.compile(r"(?:\w+::)*(?P<scheme>[A-Za-z][A-Za-z0-9+.-]+):(?P<slashes>[/\\]+)")
_SCHEMES = {"abfs", "abfss", "az", "file", "ftp", "gcs", "gs", "hdfs", "http", "https", "s3", "s3a", "sftp"}


def local_path(given: PathLike, *, writing: bool = False) -> Path:
    """`given` with any ~ expanded. A URL is refused, so that it never becomes a folder named `s3:`."""
    text = os.fspath(given)
    if _is_url(text):
        raise InputError(f"{text} is a URL, and raydiff takes only local paths. {_remedy(text, writing)}")
    path = Path(os.path.expanduser(text))
    # Without its leading ./, a folder that really has such a name would be refused further on.
    return path.absolute() if _is_url(str(path)) else path


def _is_url(text: str) -> bool:
    url = _URL.match(text)
    return url is not None and (len(url["slashes"]) > 1 or url["scheme"].lower() in _SCHEMES)


def _remedy(url: str, writing: bool) -> str:
    if os.path.exists(url):
        return f"A local file or folder has that name: give it as {os.path.abspath(url)}."
    if url.lower().startswith("file:"):
        return "Give the path alone, without file://."
    if writing:
        return "Write to a local path, and copy the result there afterwards."
    return "Download it first, and give the path of the copy."
