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
def tidy_messages() -> Iterator[None]:
    """Ray tells of a dead worker or node on standard output, which is kept for results.

    It also warns of every request beyond the cluster's limit, and such requests are how a pool grows.
    """
    from ray._private import worker

    module: Any = worker
    show = module.print_to_stdstream

    def tidied(data: dict[str, Any], *more: Any, **named: Any) -> None:
        if lines := [line for line in data["lines"] if "infeasible resource requests" not in line]:
            show(data | {"is_err": True, "lines": lines}, *more, **named)

    module.print_to_stdstream = tidied
    try:
        yield
    finally:
        module.print_to_stdstream = show


def latest_address() -> str | None:
    """The head to which `ray.init("auto")` would connect. It may have died since."""
    from ray._private import services

    try:
        return services.get_ray_address_from_environment("auto", None)
    except ConnectionError:
        return None


@contextmanager
def finding_own_node(patience: int, failure: Exception) -> Iterator[None]:
    """A driver needs a node on its own machine. Ray would look for a minute, and then blame the head."""
    from ray._private import services

    module: Any = services
    find = module.get_node_to_connect_for_driver

    def hurried(*given: Any, **named: Any) -> Any:
        try:
            return find(*given, **named | {"timeout_seconds": patience})
        except RuntimeError:
            raise failure from None

    module.get_node_to_connect_for_driver = hurried
    try:
        yield
    finally:
        module.get_node_to_connect_for_driver = find


def subscriptions() -> list[Any]:
    """Those of this driver to the head's messages. Only the first `close` of each waits for the head."""
    from ray._private.worker import global_worker

    names = ("gcs_error_subscriber", "gcs_log_subscriber")
    return [getattr(global_worker, name) for name in names if hasattr(global_worker, name)]


def head_address() -> str | None:
    """That of the cluster joined, or None under Ray Client, which talks to a proxy."""
    from ray._private import worker

    return worker._global_node.gcs_address if worker._global_node else None


def is_own_head() -> bool:
    """Whether a bare `ray.init()` in this process made the cluster, which then has no autoscaler."""
    from ray._private import worker

    return bool(worker._global_node and worker._global_node.is_head())
