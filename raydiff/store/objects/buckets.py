"""Requests to a bucket. They outlast short outages, and their errors are in raydiff's own words.

A server's own words may quote keys, so nothing of them is passed on but the status and the error's code.
"""

import re
import time
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

from obstore.exceptions import AlreadyExistsError, BaseError, PreconditionError

from raydiff.errors import InputError
from raydiff.paths import ObjectUrl
from raydiff.store import turns
from raydiff.store.objects import clients
from raydiff.store.outages import Outage, patience
from raydiff.store.storage import Result, StorageLostError

Version = dict[str, str]  # what a conditional write names an object's present content by

_KEYS = "Check the keys, and that they may list, read, write and delete there"
_REGION = "Set AWS_REGION to the bucket's region"
_REMEDIES = {
    "NoSuchBucket": "Check the bucket's name, or create it",
    "RequestTimeTooSkewed": "Set this machine's clock",
    "AuthorizationHeaderMalformed": _REGION,
    "ExpiredToken": _KEYS,
    "301": _REGION,
    "401": _KEYS,
    "403": _KEYS,
    "501": "Use a store that has conditional writes",
    "507": "Free some space",
}
_SILENCES = {
    "TimedOut": "timed out",
    "InvalidCertificate": "its certificate is not trusted; see AWS_CA_BUNDLE",
}


class Conflict(Exception):
    """A conditional write found the object otherwise than it expected."""


class Found(NamedTuple):
    data: bytes
    version: Version


class Bucket:
    def __init__(self, scheme: str, name: str) -> None:
        self._name = f"{scheme}://{name}"
        self._outage = Outage(self._name)
        self.client = clients.connect(scheme, name, self._outage.patience / 4)

    def get(self, key: str) -> Found | None:
        def fetch() -> Found:
            answer = self.client.get(key)
            version = _version(answer.meta)
            return Found(bytes(answer.bytes()), version)

        return self._unless_missing(fetch)

    def version(self, key: str) -> Version | None:
        return self._unless_missing(lambda: _version(self.client.head(key)))

    def put(self, key: str, data: bytes, mode: Any, check: Callable[[], None] = lambda: None) -> Version:
        """`mode` is "overwrite", "create" or the version to replace. `check` comes before each attempt."""

        def send() -> Version:
            check()
            return _version(self.client.put(key, data, mode=mode, use_multipart=False))

        return self._request(send)

    def delete(self, keys: list[str], check: Callable[[], None] = lambda: None) -> None:
        def send() -> None:
            check()
            self.client.delete(keys)

        if keys:
            self._unless_missing(send)

    def sizes(self, prefix: str) -> dict[str, int]:
        """Of all objects below `prefix`, by the rest of their keys."""
        found = self._request(lambda: self.client.list(prefix, chunk_size=1000).collect())
        return {each["path"][len(prefix) + 1 :]: each["size"] for each in found if each["path"] != prefix}

    def entries(self, prefix: str) -> list[str]:
        found = self._request(lambda: self.client.list_with_delimiter(prefix))
        keys = [*found["common_prefixes"], *(each["path"] for each in found["objects"])]
        return [key[len(prefix) + 1 :] for key in keys if key != prefix]

    def _unless_missing(self, attempt: Callable[[], Result]) -> Result | None:
        try:
            return self._request(attempt)
        except FileNotFoundError:
            return None

    @turns.waiting()
    def _request(self, attempt: Callable[[], Result]) -> Result:
        first = time.monotonic()
        while True:
            last = time.monotonic()
            try:
                result = attempt()
                self._outage.over()
                return result
            except (BaseError, OSError) as error:
                kind, (status, code, silence) = type(error), _cause(str(error))
            # Raised out here, an error has no context through which a traceback would show the server's text.
            if kind in (AlreadyExistsError, PreconditionError):
                self._outage.over()
                raise Conflict
            if kind is FileNotFoundError and code != "NoSuchBucket":
                self._outage.over()
                raise FileNotFoundError
            cause = f"{status} {code}".strip() or silence
            if status and not _may_pass(status, code):
                remedy = _REMEDIES.get(code) or _REMEDIES.get(status, "Check the URL and the AWS_* settings")
                raise RefusedError(
                    f"{self._name} refused the request ({cause}). Anything saved before is whole. {remedy}, "
                    "then run the same command again."
                )
            self._outage.wait(first, last, cause)


class RefusedError(InputError, StorageLostError):
    """The store answers, but will not do what is asked."""


def bucket_of(url: ObjectUrl) -> Bucket:
    return _shared(url.scheme, url.bucket, clients.settings(), patience())


@lru_cache(maxsize=8)
def _shared(scheme: str, name: str, *_: object) -> Bucket:
    """One client keeps its connections open. Other settings, which are the further arguments, get another."""
    return Bucket(scheme, name)


def _version(described: Any) -> Version:
    return {name: described[name] for name in ("e_tag", "version") if described[name]}


def _cause(text: str) -> tuple[str, str, str]:
    """The status and the code of the server's answer, and what to say if there was none."""
    status, code = re.search(r"status code: (\d{3})", text), re.search(r"<Code>([A-Za-z]{1,60})</Code>", text)
    redirected = "301" if "redirect" in text.partition("\n")[0].partition(" - ")[2] else ""
    silence = next((said for sign, said in _SILENCES.items() if sign in text), "no connection")
    return status[1] if status else redirected, code[1] if code else "", silence


def _may_pass(status: str, code: str) -> bool:
    busy = status.startswith("5") and status not in _REMEDIES
    return busy or status in ("408", "429") or code in ("RequestTimeout", "IncompleteBody")
