"""A run's prior, as the arrays that were assembled when it began.

A resume reads these and never builds them again, so no later change of a prior can mix two posteriors in
one chain.
"""

import hashlib
import io
from pathlib import Path

import numpy as np

from raydiff.model.prior.gaussian import GaussianPrior
from raydiff.store import files
from raydiff.store.header import Header, damaged

FILE = "prior.npz"


def write_prior(root: Path, prior: GaussianPrior, names: list[str]) -> str:
    """Returns the file's digest, for the header."""
    buffer = io.BytesIO()
    np.savez_compressed(buffer, allow_pickle=False, names=np.array(names, dtype=str), **prior._asdict())
    files.replace(root / FILE, buffer.getvalue())
    return hashlib.sha256(buffer.getvalue()).hexdigest()


def read_prior(root: Path, header: Header) -> tuple[GaussianPrior, list[str]]:
    """The prior, and the names of its learned scales."""
    try:
        content = (root / FILE).read_bytes()
    except OSError as error:
        raise damaged(root, f"{FILE} cannot be read: {error.strerror}") from None
    if hashlib.sha256(content).hexdigest() != header.prior:
        raise damaged(root, f"{FILE} is not the one that the run began with")
    with np.load(io.BytesIO(content), allow_pickle=False) as stored:
        arrays = {name: stored[name] for name in GaussianPrior._fields}
        arrays["scale_range"] = float(arrays["scale_range"])
        return GaussianPrior(**arrays), stored["names"].tolist()
