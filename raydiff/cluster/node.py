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

from raydiff.cluster.ray_private import start_node

ADOPT_ORPHANS = 36  # PR_SET_CHILD_SUBREAPER: workers whose raylet has died stay within reach.

# Ray would ask a cloud's metadata service about any TPU that it found.
GUARDS: dict[str, Any] = {"include_dashboard": False, "num_gpus": 0, "resources": {"TPU": 0}}
UNWATCHED: dict[str, Any] = {"include_log_monitor": False, "no_monitor": True}
# Workers start with the node and load the sampler while the driver is busy with the pilot.
WORKERS = {
    "enable_worker_prestart": True,
    "prestart_worker_first_driver": False,
    "preload_python_modules": ["raydiff.cluster.preload"],
    "worker_niceness": 0,
}

_kept: list[Any] = []  # A node that is collected closes its children's pipes, which ends them.


def main(folder: str, cpus: int | None, join: str | None, stock: bool) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(ADOPT_ORPHANS, 1, 0, 0, 0)
    watcher = threading.Thread(target=_wait_for_parent, args=(folder,), daemon=True)
    watcher.start()
    signal.signal(signal.SIGTERM, lambda *_: _clear_away(folder))
    report = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    address = _start_stock(folder, cpus) if stock else _start(folder, cpus, join)
    print(address, file=report, flush=True)
    watcher.join()


def _start(folder: str, cpus: int | None, join: str | None) -> str:
    own: dict[str, Any] = {"gcs_address": join} if join else {"temp_dir": folder, "_system_config": WORKERS}
    _kept.append(start_node(head=join is None, num_cpus=cpus, **GUARDS, **UNWATCHED, **own))
    return _kept[0].gcs_address


def _start_stock(folder: str, cpus: int | None) -> str:
    import ray

    ray.init("local", num_cpus=cpus, _temp_dir=folder, **GUARDS)
    return ray.get_runtime_context().gcs_address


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
    if sys.platform != "win32" and os.getpgrp() == os.getpid():
        os.killpg(os.getpid(), signal.SIGKILL)  # A node that is still starting may have launched more.
    os._exit(0)


if __name__ == "__main__":
    main(*json.loads(sys.argv[1]))
