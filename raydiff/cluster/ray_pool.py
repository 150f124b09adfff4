"""A pool of Ray actors that follows the cluster as nodes come and go."""

import time
from collections.abc import Callable
from typing import Any

import ray

from raydiff.cluster.actors import Member, Team
from raydiff.cluster.channels import fetch
from raydiff.cluster.messages import WorkerLost, unpack
from raydiff.cluster.ray_private import most_cores
from raydiff.cluster.slots import WorkerSlot
from raydiff.cluster.starting import ClusterError
from raydiff.store.versions import installed, version_notice

FAILED_STARTS = 5
PATIENCE = 60.0


class RayPool:
    """Each slot is a team of `shards` actors. `alone` says that no other node will ever join."""

    def __init__(self, shards: int, alone: bool, say: Callable[[str], None]) -> None:
        self._shards, self._alone, self._say = shards, alone, say
        self.idle: list[WorkerSlot] = []
        self._busy: dict[ray.ObjectRef, WorkerSlot] = {}
        self._starting: dict[Team, list[ray.ObjectRef]] = {}
        self._failed_starts = 0
        self._told: list[dict[str, str]] = []
        self._staffed = self._counted = time.monotonic()
        self._cores = self._count_cores()

    def want(self, slots: int) -> None:
        ready = len(self.idle) + len(self._busy)
        if time.monotonic() - self._counted > 5:
            self._cores, self._counted = int(ray.cluster_resources().get("CPU", 0)), time.monotonic()
        room = self._cores // self._shards
        # Teams that cannot be placed yet are what tells an autoscaler to add nodes.
        for _ in range(min(slots, room if self._alone else 2 * room + 4) - ready - len(self._starting)):
            team = Team(self._shards)
            self._starting[team] = list(team.greetings)
        for _ in range(ready + len(self._starting) - slots):
            if self._starting:
                self._starting.popitem()[0].end()
            elif self.idle:
                self.idle.pop().worker.end()

    def submit(self, slot: WorkerSlot, method: str, *arguments: Any) -> None:
        self.idle.remove(slot)
        self._busy[slot.worker.send(method, *arguments)] = slot

    def wait(self) -> list[tuple[WorkerSlot, Any]]:
        awaited = [*self._busy, *(greetings[0] for greetings in self._starting.values())]
        ray.wait(awaited, timeout=0.2)
        arrived = set(ray.wait(awaited, num_returns=len(awaited), timeout=0)[0]) if awaited else set()
        for team, greetings in list(self._starting.items()):
            if greetings[0] in arrived:
                greetings.pop(0)
                if not greetings:
                    self._admit(team)
        self._watch_vacancy()
        return [self._collect(reference) for reference in list(self._busy) if reference in arrived]

    def close(self) -> None:
        if not self._alone:
            for team in [*self._starting, *(slot.worker for slot in [*self.idle, *self._busy.values()])]:
                team.end()

    def _collect(self, reference: ray.ObjectRef) -> tuple[WorkerSlot, Any]:
        slot = self._busy.pop(reference)
        try:
            outcome = unpack(fetch(reference))
        except WorkerLost as error:
            slot.worker.end()
            return slot, error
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
            team.end()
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

    def _watch_vacancy(self) -> None:
        """With no worker at all, wait only while the cluster could still place one."""
        if self.idle or self._busy:
            self._staffed = time.monotonic()
        elif time.monotonic() - self._staffed > PATIENCE:
            self._staffed, self._cores = time.monotonic(), self._count_cores()
            self._say(f"Waiting for the cluster to free or add {self._shards} core(s).")

    def _count_cores(self) -> int:
        cores = int(ray.cluster_resources().get("CPU", 0))
        if cores < self._shards and (most := max(cores, most_cores())) < self._shards:
            remedy = f"Give --shards {most} or fewer" if most else "Add a node with cores, or use --no-ray"
            raise ClusterError(
                f"A chain with --shards {self._shards} needs {self._shards} core(s) at once, and this "
                f"cluster can never have more than {most}. {remedy}."
            )
        return cores
