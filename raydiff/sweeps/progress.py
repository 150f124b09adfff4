"""What a sweep tells its user as it goes: a line for each cell that ends, and how far the rest are."""

import threading
import time

from raydiff.cluster.tasks import ChainHandle
from raydiff.fitting.progress import LONGEST_PAUSE, Bars, Reporter, rows
from raydiff.store.sweeps import Outcome

SHORTEST_PAUSE, REDRAW = 20.0, 0.2  # seconds between the lines of a log, and between a terminal's updates


class Tally:
    """Cells report to it from several threads."""

    def __init__(self, reporter: Reporter, total: int, ended: int) -> None:
        self._reporter, self._total, self._ended = reporter, total, ended
        self._shares: dict[str, float] = {}
        self._started = self._shown = time.monotonic()
        self._lock = threading.Lock()

    def moved(self, run: str, share: float) -> None:
        with self._lock:
            self._shares[run] = share
            now = time.monotonic()
            pause = min(max((now - self._started) / 5, SHORTEST_PAUSE), LONGEST_PAUSE)
            if now - self._shown >= (REDRAW if isinstance(self._reporter, Bars) else pause):
                self._shown, mean = now, sum(self._shares.values()) / len(self._shares)
                under_way = f"{len(self._shares):,} under way, at {mean:.0%}"
                self._reporter.stage(f"{self._ended:,} of {self._total:,} cells done; {under_way}")

    def ended(self, run: str, place: str, outcome: Outcome) -> None:
        if outcome["status"] == "failed":
            result = f"failed. {outcome['error']}"
        else:
            score = (
                f"score {outcome['score']:.2f} ± {outcome['score_se']:.2f}, " if "score" in outcome else ""
            )
            result = score + ("converged." if outcome["converged"] else "did not converge.")
        with self._lock:
            self._ended, self._shown = self._ended + 1, time.monotonic()
            self._shares.pop(run, None)
            self._reporter.say(f"[{self._ended}/{self._total}] {run} ({place}): {result}")


class CellReporter(Reporter):
    """Passes a cell's progress to the tally, and notes the nodes on which its chains ran."""

    def __init__(self, tally: Tally, run: str) -> None:
        self._tally, self._run = tally, run
        self.nodes: set[str] = set()

    def stage(self, text: str) -> None:
        self._tally.moved(self._run, 1.0 if self.nodes else 0.0)

    def watch(self, handles: list[ChainHandle], slots: int) -> None:
        self.nodes.update(*(handle.nodes for handle in handles))
        self._tally.moved(self._run, sum(row.share for row in rows(handles, slots)) / len(handles))

    def watch_solo(self, node: str, share: float) -> None:
        self.nodes.add(node)
        self._tally.moved(self._run, share)
