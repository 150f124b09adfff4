"""Every use of Ray's private modules, which may change in any release.

That is why pyproject.toml bounds Ray's version from above. Before raising the bound, read what is used
here in the new release's source: these calls are what keeps a local node on loopback.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


def start_node(*, head: bool, **parameters: Any) -> Any:
    """A node without the process that serves the dashboard. It ends when the result is collected."""
    from ray._private.node import Node
    from ray._private.parameter import RayParams

    class LeanNode(Node):
        def start_api_server(self, **_: Any) -> None:
            """Without a dashboard, this process would only gather usage statistics."""

    return LeanNode(RayParams(**parameters), head=head, shutdown_at_exit=False, spawn_reaper=True)


def override_constants(*, loopback: bool) -> None:
    """Ray reads its environment when it is imported, which the caller may have done already."""
    from ray._private import ray_constants

    ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV = False
    if loopback:
        ray_constants.ENABLE_RAY_CLUSTER = False


@contextmanager
def messages_on_stderr() -> Iterator[None]:
    """Ray tells of a dead worker or node on standard output, which is kept for results."""
    from ray._private import worker

    module: Any = worker
    show = module.print_to_stdstream
    module.print_to_stdstream = lambda data, *more, **named: show(data | {"is_err": True}, *more, **named)
    try:
        yield
    finally:
        module.print_to_stdstream = show


def most_cores() -> int:
    """The cores to which an autoscaler may grow the cluster, or 0 if none has said."""
    from ray._private.state import state

    return int((state.get_max_resources_from_cluster_config() or {}).get("CPU", 0))
