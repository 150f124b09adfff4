"""A run's prior, as the arrays that were assembled when it began.

A resume reads these and never builds them again, so no later change of a prior can mix two posteriors in
one chain.
"""

import hashlib
import io

import numpy as np

from raydiff.model.prior.gaussian import GaussianPrior
from raydiff.store.arrays import damaged
from raydiff.store.header import PRIOR_FILE, Header
from raydiff.store.storage import Change, Storage


def prior_file(prior: GaussianPrior, names: list[str]) -> tuple[Change, str]:
    """The file, and its digest for the header."""
    buffer = io.BytesIO()
    np.savez_compressed(buffer, allow_pickle=False, names=np.array(names, dtype=str), **prior._asdict())
    return Change(PRIOR_FILE, buffer.getvalue()), hashlib.sha256(buffer.getvalue()).hexdigest()


def read_prior(storage: Storage, header: Header) -> tuple[GaussianPrior, list[str]]:
    """The prior, and the names of its learned scales."""
    content = storage.read(PRIOR_FILE)
    if content is None:
        raise damaged(storage.location, f"{PRIOR_FILE} is missing")
    if hashlib.sha256(content).hexdigest() != header.prior:
        raise damaged(storage.location, f"{PRIOR_FILE} is not the one that the run began with")
    with np.load(io.BytesIO(content), allow_pickle=False) as stored:
        arrays = {name: stored[name] for name in GaussianPrior._fields if name in stored}
        arrays.setdefault("spikes", np.zeros(len(arrays["learned"])))
        arrays["scale_range"] = float(arrays["scale_range"])
        return GaussianPrior(**arrays), stored["names"].tolist()
