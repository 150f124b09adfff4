"""What is worked out once the last draw is made: the model checks, and the denoised path."""

import numpy as np
import xarray as xr

from raydiff.analysis.diagnostics.checks import check
from raydiff.cluster.tasks import ChainHandle, Steps, perform
from raydiff.numerics.arrays import Floats
from raydiff.sampling.chain import summary_of
from raydiff.sampling.posterior import Posterior
from raydiff.store.writing import RunWriter

CHECKED_DRAWS = 800


def conclude(writer: RunWriter, sampled: Posterior, handles: list[ChainHandle], delegate: bool) -> Steps:
    header, posterior = writer.header, xr.Dataset()
    stride = -(-header.length // max(CHECKED_DRAWS // header.chains, 1))
    for array in (header.arrays[f"posterior/{name}"] for name in sampled.model.names):
        posterior[array.name.partition("/")[2]] = array.dims, writer.read(array.name, stride)
    checks = yield from perform(check, (sampled.model, sampled.series, posterior), delegate)
    writer.finish({"checks": checks}, _denoised(handles))


def _denoised(handles: list[ChainHandle]) -> dict[str, Floats]:
    """The chains are equally long, so they weigh the same."""
    summaries = [summary_of(handle.state or {}) for handle in handles]
    if not all(summaries):
        return {}
    means, sds = (np.array([each[name] for each in summaries]) for name in ("path_mean", "path_sd"))
    return {"mean": means.mean(axis=0), "sd": np.sqrt((sds**2).mean(axis=0) + means.var(axis=0))}
