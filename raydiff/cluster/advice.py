"""When shards do not pay."""

from typing import TYPE_CHECKING

from raydiff.cluster.pools import Placement

if TYPE_CHECKING:
    from raydiff.sampling.posterior import Posterior

# Observations and skeleton points for each shard, below which a round trip costs more than it saves.
LEAST_SHARE = 25_000


def shard_advice(placement: Placement, posterior: "Posterior") -> str | None:
    if placement.shards == 1:
        return None
    if not placement.ray:
        return "--shards has no effect with --no-ray, which works in one process."
    size = float(posterior.layout.work.sum())
    if size >= placement.shards * LEAST_SHARE:
        return None
    return (
        f"{placement.shards} shards will not pay here. An iteration visits about {size:,.0f} observations "
        f"and skeleton points, and each shard needs about {LEAST_SHARE:,} to outweigh its messages. The "
        "draws are the same either way."
    )
