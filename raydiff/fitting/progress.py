"""What a fit tells its user as it goes, on standard error."""

import sys
import time
from collections.abc import Iterable
from statistics import median_low
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from raydiff.cluster.advice import shard_advice
from raydiff.cluster.pools import Placement
from raydiff.cluster.tasks import ChainHandle
from raydiff.data.wording import printable
from raydiff.errors import Notice

if TYPE_CHECKING:
    from raydiff.sampling.posterior import Posterior

BAR = 24
SHORTEST_PAUSE, LONGEST_PAUSE = 2.0, 300.0  # seconds between the lines of a log


class Reporter:
    """Says nothing. Its subclasses do."""

    def say(self, text: str) -> None:
        """A line that stays."""

    def stage(self, text: str) -> None:
        """What is under way, other than sampling."""

    def begin(self, posterior: "Posterior") -> None:
        """Sampling is about to start."""

    def watch(self, handles: list[ChainHandle], slots: int) -> None:
        """The chains have moved, and `slots` of them can run at once."""

    def warn(self, notices: Iterable[Notice]) -> None:
        for notice in notices:
            self.say(f"Warning ({notice.code}): {notice.message}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass


class Row(NamedTuple):
    name: str
    share: float
    made: str
    left: str


def rows(handles: list[ChainHandle], slots: int) -> list[Row]:
    """Chains take turns, so those that share a core end together."""
    paces = [pace for handle in handles for pace in handle.paces]
    usual = median_low(paces) if paces else 0.0  # A batch that had to compile a kernel is far slower.
    goal, settings = handles[0].writer.header.draws, handles[0].posterior.settings
    end = max(handles[0].until, settings.tune + (goal or 0) * settings.thin)
    needs = [max(end - handle.iteration, 0) * usual for handle in handles]
    found = []
    for handle, need in zip(handles, needs, strict=True):
        if handle.iteration < settings.tune:
            count = f"warm-up {handle.iteration:,}/{settings.tune:,}"
        else:
            made, wanted = ((at - settings.tune) // settings.thin for at in (handle.iteration, end))
            count = f"draws {made:,}/{wanted:,}"
        left = f"{duration(max(need, sum(needs) / max(slots, 1)))} left" if need else ""
        left = "done" if handle.iteration >= end else left
        found.append(Row(f"chain {handle.index}", min(handle.iteration / end, 1), count, left))
    return found


def duration(seconds: float) -> str:
    minutes, rest = divmod(max(round(seconds), 1), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min {rest} s" if minutes else f"{rest} s"


class Log(Reporter):
    """Plain lines, fewer as the run gets older."""

    def __init__(self, placement: Placement) -> None:
        self._placement = placement
        self._started = self._shown = time.monotonic()

    def say(self, text: str) -> None:
        print(printable(text), file=sys.stderr, flush=True)

    def stage(self, text: str) -> None:
        self.say(f"{text}.")

    def begin(self, posterior: "Posterior") -> None:
        if advice := shard_advice(self._placement, posterior):
            self.say(advice)

    def watch(self, handles: list[ChainHandle], slots: int) -> None:
        now = time.monotonic()
        pause = min(max((now - self._started) / 5, SHORTEST_PAUSE), LONGEST_PAUSE)
        ended = all(handle.iteration >= handle.until for handle in handles)
        if ended or (now - self._shown >= pause and any(handle.paces for handle in handles)):
            self._shown = now
            self.say(" | ".join(f"{r.name}: {r.made}, {r.left}" for r in rows(handles, slots)))


class Bars(Log):
    """A row for each chain, redrawn in place."""

    def __enter__(self) -> Self:
        from rich.console import Console
        from rich.live import Live

        console = Console(stderr=True, markup=False, emoji=False, highlight=False)
        self._live = Live(console=console, transient=True, refresh_per_second=5, redirect_stdout=False)
        self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()

    def say(self, text: str) -> None:
        self._live.console.print(printable(text), soft_wrap=True)

    def stage(self, text: str) -> None:
        from rich.spinner import Spinner

        self._live.update(Spinner("line", text))

    def watch(self, handles: list[ChainHandle], slots: int) -> None:
        from rich.progress_bar import ProgressBar
        from rich.table import Table

        table: Any = Table.grid(padding=(0, 2))
        for row in rows(handles, slots):
            table.add_row(row.name, ProgressBar(1, row.share, BAR), row.made, row.left)
        self._live.update(table, refresh=all(handle.iteration >= handle.until for handle in handles))


def reporter_for(progress: bool, placement: Placement) -> Reporter:
    if not progress:
        return Reporter()
    return Bars(placement) if sys.stderr.isatty() else Log(placement)
