"""The root of a run: what was asked, how far it has come, and which arrays exist."""

import json
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from raydiff.errors import InputError, Notice
from raydiff.store.arrays import Array, damaged
from raydiff.store.storage import ROOT, Change, Storage

FORMAT_VERSION = 2
PRIOR_FILE = "prior.npz"

# Nested attributes are JSON text, so that the tree can also be saved as NetCDF.
_NESTED = ("data", "request", "plan", "settings", "versions", "notices", "stopped", "results")
_PLAIN = ("fingerprint", "chains")
_GROUP = {"zarr_format": 3, "node_type": "group", "attributes": {}}


@dataclass
class Header:
    """A run's root attributes and the list of its arrays.

    `request` is the model as the user gave it and `plan` what the pilot made of it. `draws` is the
    number asked for, or None for "until converged". `results` is None until the run has finished.
    `prior` is the digest of the file that holds the prior. `choice` is the record of --auto.
    """

    data: dict[str, Any]
    fingerprint: str
    request: dict[str, Any]
    plan: dict[str, Any]
    settings: dict[str, Any]
    chains: int
    draws: int | None
    versions: dict[str, str]
    notices: list[Notice]
    stopped: Notice | None = None
    results: dict[str, Any] | None = None
    arrays: dict[str, Array] = field(default_factory=dict)
    prior: str | None = None
    format_version: int = FORMAT_VERSION
    choice: dict[str, Any] | None = None

    @property
    def length(self) -> int:
        """The size of the draw dimension, which the round under way will fill."""
        return self.arrays["posterior/draw"].shape[0]

    @property
    def draw_arrays(self) -> list[Array]:
        return [array for _, array in sorted(self.arrays.items()) if array.holds_draws]

    def attributes(self) -> dict[str, Any]:
        attributes = {
            "format_version": self.format_version,
            "prior": self.prior,
            "choice": self.choice and json.dumps(self.choice),
            "inference_library": "raydiff",
            "seed": self.settings["seed"],
            "draws": self.draws,
            "time_unit": self.data["time_unit"],
            "value_unit": self.data["value_unit"],
            "model": json.dumps(self.plan.get("model")),
            **{name: getattr(self, name) for name in _PLAIN},
            **{name: json.dumps(getattr(self, name)) for name in _NESTED},
        }
        return {name: value for name, value in attributes.items() if value is not None}


def root_file(header: Header) -> Change:
    return group_file(header.attributes(), header.arrays.values())


def group_file(attributes: dict[str, Any], arrays: Collection[Array]) -> Change:
    """The root of a Zarr group, with a consolidated copy of the metadata of all that is in it."""
    consolidated = {"kind": "inline", "must_understand": False, "metadata": _members(arrays)}
    document = _GROUP | {"attributes": attributes, "consolidated_metadata": consolidated}
    return Change(ROOT, json.dumps(document).encode())


def describing_files(arrays: Collection[Array]) -> list[Change]:
    """The arrays' own metadata, and their groups', for readers that do not use the consolidated copy."""
    return [
        Change(f"{name}/{ROOT}", json.dumps(document).encode(), durable=False)
        for name, document in _members(arrays).items()
    ]


def _members(arrays: Collection[Array]) -> dict[str, Any]:
    groups = {array.name.partition("/")[0]: _GROUP for array in arrays if "/" in array.name}
    return dict(sorted((groups | {array.name: array.document() for array in arrays}).items()))


def read_header(storage: Storage) -> Header:
    root, content = storage.location, storage.read(ROOT)
    if content is None and storage.is_vacant():
        raise InputError(f"{root}: there is no such run. Check the path, or make it with `raydiff fit`.")
    try:
        document = json.loads(b"{}" if content is None else content)
        attributes = document["attributes"]
        version = attributes["format_version"]
    except (KeyError, TypeError):
        raise InputError(
            f"{root}: this is not a raydiff run, and it was left as it is. Name the folder that "
            "`raydiff fit` wrote or, for a new run, a path that does not exist yet."
        ) from None
    except ValueError as error:
        raise damaged(root, f"zarr.json cannot be read: {error}") from None
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{root}: the run has format version {version}, and this raydiff knows only those up to "
            f"{FORMAT_VERSION}. Upgrade raydiff to open a newer format."
        )
    try:
        header = Header(
            draws=attributes.get("draws"),
            prior=attributes.get("prior"),
            format_version=version,
            choice=json.loads(attributes.get("choice", "null")),
            **{name: attributes[name] for name in _PLAIN},
            **{name: json.loads(attributes[name]) for name in _NESTED},
        )
        header.notices = [Notice(*notice) for notice in header.notices]
        header.stopped = Notice(*header.stopped) if header.stopped else None
        for name, member in document["consolidated_metadata"]["metadata"].items():
            if member["node_type"] == "array":
                header.arrays[name] = Array.from_document(name, member)
    except (KeyError, TypeError, ValueError) as error:
        raise damaged(root, f"zarr.json is not as raydiff wrote it: {error}") from None
    return header
