"""The one way in which raydiff starts or joins Ray. A node that it starts uses loopback alone."""

import json
import logging
import os
import platform
import secrets
import shutil
import signal
import site
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module
from pathlib import Path

from raydiff.cluster import ray_private
from raydiff.cluster.head import in_background, silence
from raydiff.errors import ClusterError, InputError

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # Under `uv run`, Ray would upload the working folder.
    "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": "1",
}
LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

# Ray would end the driver's whole process a minute after its head has died. `HeadWatch` raises instead.
OUTLIVE_HEAD = {"RAY_gcs_rpc_server_reconnect_timeout_s": str(10**8)}

PATIENCE = 7  # seconds, for the head to answer, and again for this machine's node to be found


class LocalNode:
    """A Ray node on this machine, starting in the background. It ends with this process at the latest.

    It is a head unless it is to `join` one. A `stock` head is what a bare `ray.init()` makes, under the
    same guards: the yardstick for start-up times.
    """

    def __init__(self, cpus: int | None = None, join: str | None = None, *, stock: bool = False) -> None:
        # Ray's sockets live under this folder, and their paths may not pass about 100 bytes.
        short = len(tempfile.gettempdir()) <= 16 or os.name != "posix"
        self.folder = Path(tempfile.mkdtemp(prefix="raydiff-", dir=None if short else "/tmp"))
        settings = json.dumps([str(self.folder), cpus, join, stock])
        with open(self.folder / "node.log", "wb") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", "raydiff.cluster.node", settings],
                env=guarded_environment(self.folder),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                start_new_session=True,  # Ctrl-C is for the driver, which needs the node to checkpoint.
            )
        self._address = ""

    def address(self) -> str:
        """Wait until the node is up."""
        assert self.process.stdout is not None
        self._address = self._address or self.process.stdout.readline().decode().strip()
        if not self._address:
            log = self.folder / "node.log"
            lines = log.read_text(errors="replace").splitlines() if log.exists() else []
            raise ClusterError(
                f"Ray did not start: {' '.join(lines[-2:])}\nWith --no-ray the draws are the same."
            )
        return self._address

    def close(self) -> None:
        if self.process.returncode is None:
            self.process.communicate(b"\n")
        shutil.rmtree(self.folder, ignore_errors=True)


def guarded_environment(folder: Path) -> dict[str, str]:
    """The environment of a local node, whose HOME is the private `folder`."""
    # A head asks the clouds' metadata services where it is, unless its HOME holds this file.
    (folder / "ray_bootstrap_config.yaml").write_text("{}\n")
    package_parent = str(Path(__file__).parents[2])
    search = [] if package_parent in site.getsitepackages() else [package_parent]
    environment = {"RAY_AUTH_MODE": "token"} | dict(os.environ) | QUIET | LOOPBACK | ONE_THREAD | token()
    environment.pop("RAY_ADDRESS", None)
    return environment | {
        "HOME": str(folder),
        "RAYDIFF_HOME": os.path.expanduser("~"),
        "PYTHONUSERBASE": site.getuserbase(),
        "PYTHONPATH": os.pathsep.join([*filter(None, [os.environ.get("PYTHONPATH")]), *search]),
    }


def token() -> dict[str, str]:
    """Settings that lead Ray to the user's token, or else to one made for this process."""
    if os.environ.get("RAY_AUTH_TOKEN") or os.environ.get("RAY_AUTH_TOKEN_PATH"):
        return {}
    path = os.path.expanduser("~/.ray/auth_token")
    return {"RAY_AUTH_TOKEN_PATH": path} if os.path.isfile(path) else {"RAY_AUTH_TOKEN": _own_token()}


@cache
def _own_token() -> str:
    return secrets.token_hex(32)


@contextmanager
def ray_session(address: str | None = None) -> Iterator[Callable[[], bool]]:
    """Use the caller's Ray, or the cluster at `address` or RAY_ADDRESS, or else start a local head.

    A cluster is joined at once, so that a mistake is heard of before any work. A local head starts in the
    background. The function yielded waits for it and connects, and says whether the cluster is this
    machine alone. On leaving, only what was started here ends.
    """
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        with ray_private.tidy_messages():
            yield lambda: False
        return
    address = address or os.environ.get("RAY_ADDRESS") or "local"
    with ExitStack() as stack:
        if address != "local":
            head = _reach(address)
            host = head.rpartition(":")[0]
            with _driver_settings(host in ("localhost", "[::1]") or host.startswith("127.")):
                stack.enter_context(_joined(head))
            yield lambda: False
            return
        node = LocalNode()
        stack.callback(node.close)

        @cache
        def connect() -> bool:
            # Ray remembers the first token that it sees, so this one has to stay for the process.
            os.environ.update(token())
            with _driver_settings(loopback=True):
                import_module("ray")  # while the head starts
                stack.enter_context(_joined(node.address()))
            return True

        yield connect


def _reach(address: str) -> str:
    """The head's HOST:PORT, once it has answered. Ray would retry a wrong one for minutes."""
    head, remedy = address, "Check --address and RAY_ADDRESS, or leave both out to work on this machine."
    if address == "auto":
        with _driver_settings(loopback=False):
            head = ray_private.latest_address() or ""
        remedy = "Start a head with `ray start --head`, or leave out --address to work on this machine."
        if not head:
            raise ClusterError(f"--address auto: no Ray cluster has been started on this machine. {remedy}")
    host, _, port = head.rpartition(":")
    if not host or "/" in host or not port.isdigit() or int(port) > 65535:
        raise InputError(f"--address {head}: give the head's HOST:PORT, such as 10.0.0.1:6379, or auto.")
    if cause := silence(head, PATIENCE):
        found = ", where --address auto leads" * (address == "auto")
        raise ClusterError(f"No Ray cluster answers at {head}{found} ({cause}). {remedy}")
    return head


@contextmanager
def _driver_settings(loopback: bool) -> Iterator[None]:
    """Ray reads these when it is imported, which the caller may have done already or may do later."""
    settings = QUIET | OUTLIVE_HEAD | (LOOPBACK if loopback else {})
    before = {name: os.environ.get(name) for name in settings}
    os.environ.update(settings)
    try:
        ray_private.override_constants(loopback=loopback)
        yield
    finally:
        for name, value in before.items():
            os.environ.pop(name) if value is None else os.environ.update({name: value})


@contextmanager
def _joined(address: str) -> Iterator[None]:
    import ray

    outside = ClusterError(
        f"The Ray head at {address} answers, but this machine ({platform.node()}) is not one of its nodes. "
        "Run the command on a node, such as the head, or first join this machine to the cluster: "
        f"ray start --address={address} --num-cpus=0"
    )
    with ray_private.tidy_messages():
        try:
            with _own_sigterm(), ray_private.finding_own_node(PATIENCE, outside):
                _connect(address)
            yield
        finally:
            # A head that is cut off never acknowledges, and `shutdown` would wait for that.
            wait([in_background(one.close) for one in ray_private.subscriptions()], timeout=1)
            ray.shutdown()


def _connect(address: str) -> None:
    import ray

    try:
        ray.init(address, include_dashboard=False, log_to_driver=False, logging_level=logging.ERROR)
    except (ConnectionError, RuntimeError, ValueError) as error:
        raise ClusterError(f"Cannot join the Ray cluster at {address}: {error}") from error


@contextmanager
def _own_sigterm() -> Iterator[None]:
    """`ray.init` makes SIGTERM exit the process. Put the handler back, and pass on a signal that it took."""
    handler = signal.getsignal(signal.SIGTERM)
    if handler is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    try:
        yield
    except SystemExit as stop:
        if stop.code == signal.SIGTERM:
            signal.signal(signal.SIGTERM, handler)
            signal.raise_signal(signal.SIGTERM)
        raise
    finally:
        signal.signal(signal.SIGTERM, handler)
