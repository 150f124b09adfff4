"""Ray on test hosts, and the work that the tests give it."""

import signal
from contextlib import suppress

import psutil
from hosts.network import Host
from small_fits import until

PORT = 6379
RAY_PROGRAMS = ("gcs_server", "raylet", "ray::")


def start_head(host: Host, cores: int, *options: str, address: str = "", **settings: str) -> str:
    """Returns the head's address."""
    address = address or host.address
    host.run(
        *("ray", "start", "--head", f"--node-ip-address={address}", f"--port={PORT}", f"--num-cpus={cores}"),
        *("--num-gpus=0", '--resources={"TPU": 0}', "--object-store-memory=200000000"),
        *("--include-dashboard=false", *options),
        **settings,
    )
    return f"{address}:{PORT}"


def join(host: Host, head: str, cores: int) -> None:
    node = host.start("ray", "start", f"--address={head}", f"--num-cpus={cores}", "--block", log="node.log")
    until(lambda: "joined" in host.read("node.log"), node)


def kill(host: Host, *programs: str) -> None:
    found = [process for program in programs for process in host.processes(program)]
    assert found
    for process in found:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(signal.SIGKILL)


def await_text(host: Host, log: str, text: str, process: psutil.Popen) -> None:
    until(lambda: text in host.read(log) or process.poll() is not None)
    assert text in host.read(log), host.read(log)
