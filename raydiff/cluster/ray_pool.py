"""A pool of Ray actors that follows the cluster as nodes come and go."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import ray

from raydiff.cluster.actors import Member, Team
from raydiff.cluster.channels import fetch
from raydiff.cluster.head import HeadWatch
from raydiff.cluster.messages import WorkerLost, unpack
from raydiff.cluster.ray_private import head_address, is_own_head
from raydiff.cluster.slots import WorkerSlot
from raydiff.data.wording import count
from raydiff.errors import ClusterError, HeadLostError
from raydiff.store.versions import installed, version_notice

FAILED_STARTS = 5
PATIENCE = 60.0
MOST_COLLECTED = 64  # answers at a time. The others stay with Ray, outside the driver's memory.
LAST_ANSWERS = 10.0  # seconds for which the next answer is awaited once the head is lost


class RayPool:
    """Each slot is a team of `shards` actors. `alone` says that no other node will ever join.

    If the head is lost, `stop` is called with the error, and should bring the work to an orderly end.
    """

    def __init__(
        self, shards: int, alone: bool, say: Callable[[str], None], stop: Callable[[Exception], None]
    ) -> None:
        self._shards, self._alone, self._say, self._stop = shards, alone, say, stop
        self.idle: list[WorkerSlot] = []
        self._busy: dict[ray.ObjectRef, WorkerSlot] = {}
        self._starting: dict[Team, list[ray.ObjectRef]] = {}
        self._failed_starts = 0
        self._told: list[dict[str, str]] = []
        self._staffed, self._counted, self._cores = time.monotonic(), -math.inf, 0
        self._waiting = False
        self._deadline: float | None = None
        self._head = HeadWatch(head_address(), say)

    def want(self, slots: int) -> None:
        with suppress(HeadLostError):  # `wait` acts on it.
            if not self._head.misses:
                self._resize(slots)

    def submit(self, slot: WorkerSlot, method: str, *arguments: Any) -> None:
        self.idle.remove(slot)
        self._busy[slot.worker.send(method, *arguments)] = slot

    def wait(self, seconds: float) -> list[tuple[WorkerSlot, Any]]:
        awaited = [*self._busy, *(greetings[0] for greetings in self._starting.values())]
        if awaited and seconds:
            ray.wait(awaited, timeout=seconds)
        elif self._head.misses:
            time.sleep(seconds)
        arrived = set(ray.wait(awaited, num_returns=len(awaited), timeout=0)[0]) if awaited else set()
        for team, greetings in list(self._starting.items()):
            if greetings[0] in arrived:
                greetings.pop(0)
                if not greetings:
                    self._admit(team)
        self._watch_head(answered=not arrived.isdisjoint(self._busy))
        self._watch_vacancy()
        return [self._collect(one) for one in [one for one in self._busy if one in arrived][:MOST_COLLECTED]]

    def close(self) -> None:
        try:
            if not self._alone:
                for team in [*self._starting, *(slot.worker for slot in [*self.idle, *self._busy.values()])]:
                    self._end(team)
        finally:
            self._head.close()

    def _resize(self, slots: int) -> None:
        ready = len(self.idle) + len(self._busy)
        if time.monotonic() - self._counted > 5:
            self._count_cores()
        room = self._cores // self._shards
        # Teams that cannot be placed yet are what tells an autoscaler to add nodes.
        for _ in range(min(slots, room if self._alone else 2 * room + 4) - ready - len(self._starting)):
            team = self._head.call(lambda: Team(self._shards))
            self._starting[team] = list(team.greetings)
        for _ in range(ready + len(self._starting) - slots):
            if self._starting:
                self._end(self._starting.popitem()[0])
            elif self.idle:
                self._end(self.idle.pop().worker)

    def _collect(self, reference: ray.ObjectRef) -> tuple[WorkerSlot, Any]:
        slot = self._busy.pop(reference)
        try:
            outcome = unpack(fetch(reference))
        except WorkerLost as error:
            self._end(slot.worker)
            return slot, self._head.lost or error
        except Exception as error:
            outcome = error
        self.idle.append(slot)
        return slot, outcome

    def _admit(self, team: Team) -> None:
        try:
            members = team.check()
            self.idle.append(WorkerSlot(team, members[0].node, [member.versions for member in members]))
            self._tell_versions(members)
            self._failed_starts = 0
        except WorkerLost as error:
            self._end(team)
            self._failed_starts += 1
            if self._failed_starts >= FAILED_STARTS + self._cores:
                raise ClusterError(f"Workers keep dying as they start: {error} See Ray's logs.") from None
        del self._starting[team]

    def _tell_versions(self, members: list[Member]) -> None:
        for host, _, versions in members:
            notice = version_notice(f"The worker on {host}", versions, "this process has", installed())
            if notice and versions not in self._told:
                self._told.append(versions)
                self._say(f"Warning ({notice.code}): {notice.message}")

    def _end(self, team: Team) -> None:
        with suppress(HeadLostError):  # The actors end with their nodes, which do not outlive the head.
            self._head.call(team.end)

    def _count_cores(self) -> None:
        self._cores = int(self._head.call(ray.cluster_resources).get("CPU", 0))
        self._counted = time.monotonic()
        # Any other cluster may grow, and Ray does not tell a driver how far.
        if self._cores < self._shards and (self._alone or is_own_head()):
            remedy = f"Give --shards {self._cores} or fewer" if self._cores else "Use --no-ray"
            raise ClusterError(
                f"A chain with --shards {self._shards} needs {self._shards} core(s) at once, and Ray has "
                f"{self._cores} on this machine. {remedy}."
            )

    def _watch_vacancy(self) -> None:
        """With no worker at all, say what is awaited: at once if it is a node, and then every minute."""
        now, short = time.monotonic(), self._cores < self._shards
        if self.idle or self._busy or not self._starting or self._head.misses:
            self._staffed, self._waiting = now, False
        elif now - self._staffed > PATIENCE or (short and not self._waiting):
            self._staffed, self._waiting = now, True
            needed = f"a chain needs {count(self._shards, 'core')}, and the cluster has {self._cores}"
            awaited = "a node to join" if short else "cores to be free"
            self._say(f"Waiting for {awaited}: {needed}. Ctrl-C stops the wait, and loses nothing.")

    def _watch_head(self, answered: bool) -> None:
        """Workers outlive the head for a while, which is used to take a last checkpoint of each chain."""
        if not self._head.lost:
            return
        if self._deadline is None:
            self._stop(self._head.lost)
        if self._deadline is None or answered:
            self._deadline = time.monotonic() + LAST_ANSWERS
        elif time.monotonic() > self._deadline:
            raise self._head.lost
