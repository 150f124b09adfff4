"""One chain's intervals spread over several processes. Only parameters and partial sums travel."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raydiff.sampling.skeleton.intervals import (
    IntervalBlocks,
    Intervals,
    Shard,
    join_skeletons,
    share_skeleton,
)
from raydiff.sampling.skeleton.probes import Reply
from raydiff.store.checkpoints import State


def balance(work: NDArray, parts: int) -> list[tuple[int, int]]:
    """Cut the blocks into at most `parts` runs, none empty, of as nearly equal work as they allow."""
    parts = min(parts, len(work))
    total = np.r_[0, np.cumsum(work)]
    cuts = [0]
    for left in range(parts, 1, -1):
        aim = total[cuts[-1]] + (total[-1] - total[cuts[-1]]) / left
        cuts.append(int(np.clip(np.abs(total - aim).argmin(), cuts[-1] + 1, len(work) - left + 1)))
    return list(pairwise([*cuts, len(work)]))


class Share:
    """A run of blocks, with their skeletons."""

    def reset(self, layout: IntervalBlocks | None) -> None:
        if layout is not None:
            self._layout = layout
        self._intervals = Intervals(self._layout)

    def evaluate(self, request: Any) -> Reply:
        return self._intervals.evaluate(request)

    def retime(self, durations: NDArray, spans: NDArray | None) -> NDArray:
        return self._intervals.retime(durations, spans)

    def paced(self, method: str, *arguments: Any) -> Any:
        return self._intervals.paced(method, *arguments)

    def skeleton(self) -> State:
        return self._intervals.skeleton()

    def restore(self, skeleton: State) -> None:
        self._intervals.restore(skeleton)


class Coordinator:
    """The chain's backend, with shards. Serving the first share itself hides the others' round trip."""

    def __init__(self, shards: list[Shard]) -> None:
        self._shards, self._own = shards, Share()
        self._layout: IntervalBlocks | None = None
        self._shares: list[IntervalBlocks] = []

    def reset(self, layout: IntervalBlocks) -> None:
        """Make ready for another chain. Shares are sent only if it is of another posterior."""
        if layout is self._layout:
            self._each("reset", [(None,)] * len(self._shares))
        else:
            self._shares = [layout.share(*blocks) for blocks in balance(layout.work, len(self._shards) + 1)]
            self._each("reset", [(share,) for share in self._shares])
            self._layout = layout

    def evaluate(self, request: Any) -> Reply:
        return Reply.join(self._each("evaluate", [(request.share(share),) for share in self._shares]))

    def retime(self, durations: NDArray, spans: NDArray | None = None) -> NDArray:
        cuts = [share.intervals for share in self._shares]
        pieces = [(durations[cut], None if spans is None else spans[cut]) for cut in cuts]
        return np.concatenate(self._each("retime", pieces))

    def shares(self) -> list[tuple[IntervalBlocks, Shard]]:
        def own(*arguments: Any) -> Callable[[], Any]:
            return partial(self._own.paced, *arguments)

        callers: list[Any] = [own, *(partial(shard, "paced") for shard in self._shards)]
        return list(zip(self._shares, callers, strict=False))

    def skeleton(self) -> State:
        return join_skeletons(self._each("skeleton", [()] * len(self._shares)))

    def restore(self, skeleton: State) -> None:
        self._each("restore", [(share_skeleton(skeleton, share),) for share in self._shares])

    def _each(self, method: str, arguments: list[tuple[Any, ...]]) -> list[Any]:
        waits = [shard(method, *given) for shard, given in zip(self._shards, arguments[1:], strict=False)]
        return [getattr(self._own, method)(*arguments[0]), *(wait() for wait in waits)]
