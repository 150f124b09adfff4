"""The process that keeps a local Ray node, and removes every trace of it once its parent has gone.

`starting.LocalNode` runs this in the environment that keeps Ray on loopback. It prints the node's
address, then waits for its standard input to close, which happens even if the parent is killed.
"""

import ctypes
import json
import os
import shutil
import signal
import sys
import threading
from contextlib import suppress
from typing import Any

import psutil

ADOPT_ORPHANS = 36  # PR_SET_CHILD_SUBREAPER: workers whose raylet has died stay within reach.


def main(folder: str, cpus: int | None, join: str | None) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(ADOPT_ORPHANS, 1, 0, 0, 0)
    watcher = threading.Thread(target=_wait_for_parent, args=(folder,), daemon=True)
    watcher.start()
    signal.signal(signal.SIGTERM, lambda *_: _clear_away(folder))
    report = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    node = _start(folder, cpus, join)
    print(node.gcs_address, file=report, flush=True)
    watcher.join()


def _start(folder: str, cpus: int | None, join: str | None) -> Any:
    from ray._private.node import Node
    from ray._private.parameter import RayParams

    class LeanNode(Node):
        def start_api_server(self, **_: Any) -> None:
            """Without a dashboard, this process would only gather usage statistics."""

    parameters = RayParams(
        gcs_address=join,
        num_cpus=cpus,
        num_gpus=0,
        resources={"TPU": 0},  # Ray would ask a cloud's metadata service about any TPU that it found.
        temp_dir=None if join else folder,
        include_dashboard=False,
        include_log_monitor=False,
        no_monitor=True,
        _system_config=None if join else {"preload_python_modules": ["raydiff.cluster.preload"]},
    )
    return LeanNode(parameters, head=join is None, shutdown_at_exit=False, spawn_reaper=True)


def _wait_for_parent(folder: str) -> None:
    os.read(0, 1)
    _clear_away(folder)


def _clear_away(folder: str) -> None:
    # Nothing on a node is worth a graceful end: the driver holds all that was saved.
    while processes := psutil.Process().children(recursive=True):
        for process in processes:
            with suppress(psutil.Error):
                process.kill()
        psutil.wait_procs(psutil.Process().children(), timeout=1)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    main(*json.loads(sys.argv[1]))
