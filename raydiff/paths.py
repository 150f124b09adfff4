"""The one gate through which a user's text becomes a path on this machine, or a place in an object store."""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path

from raydiff.errors import InputError

PathLike = str | os.PathLike[str]

# One letter before the colon is a Windows drive. `pathlib` turns s3://bucket into s3:/bucket.
_URL = re.compile(r"(?:\w+::)*(?P<scheme>[A-Za-z][A-Za-z0-9+.-]+):(?P<slashes>[/\\]+)")
_SCHEMES = {"abfs", "abfss", "az", "file", "ftp", "gcs", "gs", "hdfs", "http", "https", "s3", "s3a", "sftp"}
_OBJECT_URL = re.compile(r"(?P<scheme>s3|gs):[/\\]+(?P<rest>.*)", re.IGNORECASE | re.DOTALL)
_BUCKET = re.compile(r"[A-Za-z0-9][\w.-]*", re.ASCII)
# What may stand for keys in a URL: a user and a password before the host, and a query.
_SECRETS = re.compile(r"(?<=:/)(/*)[^/]*:.*@|(?<=\?).+", re.DOTALL)


@dataclass(frozen=True)
class ObjectUrl:
    """A place in an object store, such as s3://bucket/path. `str` gives the URL.

    It is deliberately not path-like, so that it can never be taken for a local folder.
    """

    scheme: str
    bucket: str
    key: str

    def __str__(self) -> str:
        return f"{self.scheme}://{self.bucket}/{self.key}"

    def __truediv__(self, name: str) -> "ObjectUrl":
        return replace(self, key=f"{self.key}/{name}" if self.key else name)

    @property
    def name(self) -> str:
        return self.key.rpartition("/")[2]

    @property
    def parent(self) -> "ObjectUrl":
        return replace(self, key=self.key.rpartition("/")[0])

    def with_name(self, name: str) -> "ObjectUrl":
        return self.parent / name

    def resolve(self) -> "ObjectUrl":
        return self


Location = Path | ObjectUrl


def locate(given: PathLike | ObjectUrl, *, writing: bool = False) -> Location:
    """Where results are, or are to go: a local path, or a URL that starts with s3:// or gs://."""
    if isinstance(given, ObjectUrl):
        return given
    text = os.fspath(given)
    if url := _OBJECT_URL.fullmatch(text):
        return _object_url(url["scheme"].lower(), url["rest"])
    if _is_url(text):
        raise InputError(
            f"{_shown(text)} is a URL, and results can be kept only at local paths, s3:// and gs://. "
            f"{_remedy(text, writing)}"
        )
    return local_path(text)


def local_path(given: PathLike, *, writing: bool = False) -> Path:
    """`given` with any ~ expanded. A URL is refused, so that it never becomes a folder named `s3:`."""
    text = os.fspath(given)
    if _is_url(text):
        raise InputError(
            f"{_shown(text)} is a URL, and only a local path will do here. {_remedy(text, writing)}"
        )
    path = Path(os.path.expanduser(text))
    # Without its leading ./, a folder that really has such a name would be refused further on.
    return path.absolute() if _is_url(str(path)) else path


def _object_url(scheme: str, rest: str) -> ObjectUrl:
    text = f"{scheme}://{rest}"
    if _SECRETS.search(text):
        raise InputError(
            f"{_shown(text)}: a URL must hold no keys or options, since it is printed and stored. Give "
            f"{scheme}://BUCKET/PATH alone, and put the keys in the environment."
        )
    bucket, *names = [name for name in re.split(r"[/\\]", rest) if name] or [""]
    if not _BUCKET.fullmatch(bucket) or not names or {".", ".."} & set(names) or not rest.isprintable():
        raise InputError(
            f"{text} does not name a place in a bucket. Give one as in {scheme}://bucket/results/run.zarr, "
            "without . or .. as a folder."
        )
    return ObjectUrl(scheme, bucket, "/".join(names))


def _shown(url: str) -> str:
    return _SECRETS.sub(lambda found: f"{found[1]}…@" if found[1] is not None else "…", url)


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
