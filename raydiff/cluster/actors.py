"""Ray actors: a chain's worker and, with shards, the team that it coordinates."""

from functools import cache
from typing import Any, NamedTuple

import ray
from ray.util import placement_group, remove_placement_group
from ray.util.scheduling_strategies import PlacementGroupSchedulingStrategy

from raydiff.cluster.channels import Channel, fetch
from raydiff.cluster.code_version import edition
from raydiff.cluster.messages import pack
from raydiff.cluster.threads import one_blas_thread
from raydiff.errors import ClusterError


class Member(NamedTuple):
    """Where an actor runs, and the versions of its libraries."""

    host: str
    node: str
    versions: dict[str, str]


class Team:
    """`size` actors of one core each, placed together or not at all, so teams cannot starve each other."""

    def __init__(self, size: int) -> None:
        self._group = placement_group([{"CPU": 1}] * size, strategy="PACK") if size > 1 else None
        place = PlacementGroupSchedulingStrategy(self._group) if self._group else "DEFAULT"
        leader, shard = (_remote(name).options(scheduling_strategy=place) for name in ("Chain", "Shard"))
        shards = [shard.remote() for _ in range(size - 1)]
        self._actors = [leader.remote(), *shards]
        self.greetings = [self._actors[0].greet.remote(shards), *(one.greet.remote(None) for one in shards)]

    def check(self) -> list[Member]:
        """Once the greetings are in: make sure that all run the driver's code. The leader comes first."""
        greetings = [fetch(greeting) for greeting in self.greetings]
        for host, _, _, found in greetings:
            if found != f"has raydiff {edition()}":
                raise ClusterError(
                    f"The worker on {host} {found}, but this machine has raydiff {edition()}. Install the "
                    "same raydiff on every node, in the Python environment that runs Ray."
                )
        return [Member(*greeting[:3]) for greeting in greetings]

    def send(self, method: str, *arguments: Any) -> ray.ObjectRef:
        return self._actors[0].answer.remote(pack((method, arguments)))

    def end(self) -> None:
        for actor in self._actors:
            ray.kill(actor)
        if self._group:
            remove_placement_group(self._group)


def serving(shards: list[Any] | None) -> Any:
    """What an actor serves: a share of the intervals, or else chains, with the help of any `shards`."""
    from raydiff.cluster.shards import Share
    from raydiff.cluster.worker import Worker

    one_blas_thread()
    return Share() if shards is None else Worker([Channel(shard) for shard in shards])


def actor_class(role: str) -> type:
    """A local class travels by value, so it loads even where raydiff is missing, and can say so."""

    class Actor:
        def greet(self, shards: Any) -> Any:
            import socket

            where = socket.gethostname(), ray.is_initialized() and ray.get_runtime_context().get_node_id()
            try:
                import raydiff
            except ImportError as error:
                return *where, {}, f"has no raydiff ({error})"
            try:
                from raydiff.cluster import actors, code_version, messages
                from raydiff.store.versions import installed

                self.target, self.respond = actors.serving(shards), messages.answer
                return *where, installed(), f"has raydiff {code_version.edition()}"
            except Exception as error:
                version = getattr(raydiff, "__version__", "?")
                return *where, {}, f"has raydiff {version}, which fails ({error})"

        def answer(self, message: bytes) -> bytes:
            return self.respond(self.target, message)

        def attend(self, path: str) -> None:
            from raydiff.cluster import channels

            channels.attend(self.target, path)

    Actor.__name__ = Actor.__qualname__ = f"{role}Actor"
    return Actor


@cache
def _remote(role: str) -> Any:
    options: dict[str, Any] = {"num_cpus": 1, "enable_task_events": False}
    return ray.remote(**options)(actor_class(role))
