"""Test hosts as Python objects. `bin/hosts` makes them, and says what they are."""

import os
import secrets
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[2]
BIN = Path(__file__).parent / "bin"
PATIENCE = 180  # seconds


class Host:
    """`folder` is the working folder of its commands, as seen from outside."""

    def __init__(self, number: int, bridge: list[str], environment: dict[str, str]) -> None:
        self.number, self.name, self.address = number, f"host{number}", environment[f"HOST{number}"]
        self.folder = Path(environment["HOSTS_DIR"], str(number), "tmp", "job")
        self._bridge, self._environment = bridge, environment

    def start(self, *words: object, log: str, **settings: str) -> psutil.Popen:
        """All that it prints goes to the file `log` in `folder`."""
        command = [*self._bridge, "on", str(self.number), *map(str, words)]
        with open(self.folder / log, "wb") as file:
            streams = {"stdin": subprocess.DEVNULL, "stdout": file, "stderr": file}
            return psutil.Popen(command, env=self._environment | settings, **streams)

    def run(self, *words: object, status: int = 0, **settings: str) -> str:
        """What the command printed. It must end with `status`."""
        log = f".{secrets.token_hex(4)}.log"
        ended = None
        with suppress(psutil.TimeoutExpired):
            ended = self.start(*words, log=log, **settings).wait(PATIENCE)
        assert ended == status, f"{words} ended with {ended}: {self.read(log)}"
        return self.read(log)

    def read(self, name: str) -> str:
        return (self.folder / name).read_text() if (self.folder / name).exists() else ""

    def processes(self, word: str = "") -> list[psutil.Process]:
        """Those of this host whose program has `word` in its name. Nothing outside the host is among them."""
        own, found = os.stat(self.folder.parent), []
        for process in psutil.process_iter(["name", "status"]):
            if word in process.info["name"] and process.info["status"] != psutil.STATUS_ZOMBIE:
                try:
                    found += [process] * os.path.samestat(os.stat(f"/proc/{process.pid}/root/tmp"), own)
                except OSError:
                    continue
        return [process for process in found if process.info["name"] not in ("nsenter", "unshare")]

    def cut(self) -> None:
        """From now on, packets to and from this host vanish."""
        self._on_bridge("ip", "link", "set", f"link{self.number}", "nomaster")

    def mend(self) -> None:
        self._on_bridge("ip", "link", "set", f"link{self.number}", "master", "switch")

    def delay(self, milliseconds: float) -> None:
        """In each direction. It can be set once."""
        self._on_bridge("delay", str(self.number), str(milliseconds))

    def _on_bridge(self, *words: str) -> None:
        subprocess.run([*self._bridge, *words], env=self._environment, check=True)


@contextmanager
def hosts(count: int) -> Iterator[list[Host]]:
    """New hosts with this checkout and one token for Ray. On leaving, all that runs on them ends."""
    kept = [ROOT] if Path(sys.prefix).is_relative_to(ROOT) else [ROOT, sys.prefix]
    settings = os.environ | {
        "KEEP": ":".join(map(str, kept)),
        "PATH": f"{BIN}:{Path(sys.executable).parent}:{os.environ['PATH']}",
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
    }
    command = [BIN / "hosts", str(count), "sh", "-c", "echo up; read -r _"]
    with psutil.Popen(command, env=settings, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as keeper:
        assert keeper.stdout.readline() == b"up\n", "the test hosts could not be made"
        (shell,) = [one for one in keeper.children()[0].children()[0].children() if one.name() == "sh"]
        bridge = ["nsenter", "--target", str(shell.pid), "--net", "--mount", "--pid"]
        yield [Host(number, bridge, shell.environ()) for number in range(count)]
