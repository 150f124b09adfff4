"""What is worked out once the last draw is made: the model checks, and the means along the series."""

import xarray as xr

from raydiff.analysis.diagnostics.checks import check
from raydiff.cluster.tasks import ChainHandle, Steps, perform
from raydiff.sampling.posterior import Posterior
from raydiff.sampling.tallies import pooled
from raydiff.store.checkpoints import unpack_state
from raydiff.store.writing import RunWriter

CHECKED_DRAWS = 800


def conclude(writer: RunWriter, sampled: Posterior, handles: list[ChainHandle], delegate: bool) -> Steps:
    header, posterior = writer.header, xr.Dataset()
    stride = -(-header.length // max(CHECKED_DRAWS // header.chains, 1))
    for array in (header.arrays[f"posterior/{name}"] for name in sampled.model.names):
        posterior[array.name.partition("/")[2]] = array.dims, writer.read(array.name, stride)
    checks = yield from perform(check, (sampled.model, sampled.series, posterior), delegate)
    states = [unpack_state(handle.state)[1] if handle.state else {} for handle in handles]
    writer.finish({"checks": checks}, pooled(states))
