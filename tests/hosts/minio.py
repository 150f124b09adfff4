"""A real S3 server for tests, with keys made for it alone."""

import os
import secrets
import shutil
import socket
import subprocess
from pathlib import Path

import obstore.store
from obstore.exceptions import BaseError
from small_fits import until

BUCKET = "results"


def new_keys() -> dict[str, str]:
    return {"AWS_ACCESS_KEY_ID": f"ID{secrets.token_hex(9)}", "AWS_SECRET_ACCESS_KEY": secrets.token_hex(20)}


def server_command(address: str, folder: object) -> list[str]:
    """A folder inside `folder` is a bucket."""
    program = shutil.which("minio")
    assert program, "MinIO is not on the PATH. Run these tests with `make test-hosts`."
    return [program, "server", "--quiet", "--address", address, str(folder)]


def server_settings(keys: dict[str, str]) -> dict[str, str]:
    user, password = keys.values()
    return {
        "MINIO_UPDATE": "off",
        "MINIO_BROWSER": "off",
        "MINIO_ROOT_USER": user,
        "MINIO_ROOT_PASSWORD": password,
    }


AWAIT = """
import http.client, sys, time
for _ in range(600):
    try:
        server = http.client.HTTPConnection(sys.argv[1], timeout=5)
        server.request("GET", "/minio/health/cluster")
        if server.getresponse().status == 200:
            sys.exit()
    except OSError:
        pass
    time.sleep(0.2)
sys.exit("MinIO did not start")
"""


def serve_on(host, keys: dict[str, str]) -> None:
    """Starts a server on a test host's port 9000, and waits until it is ready."""
    address = f"{host.address}:9000"
    (host.folder / "data" / BUCKET).mkdir(parents=True)
    host.start(*server_command(address, "data"), log="minio.log", **server_settings(keys))
    host.run("python", "-c", AWAIT, address)


def free_address() -> str:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return f"127.0.0.1:{probe.getsockname()[1]}"


class Server:
    """On loopback. `settings` is the environment of its clients, and `client` one that is not raydiff's."""

    def __init__(self, folder: Path) -> None:
        (folder / BUCKET).mkdir()
        self._folder, self._address, self.keys = folder, free_address(), new_keys()
        self.settings = self.keys | {"AWS_ENDPOINT_URL": f"http://{self._address}"}
        self.client = obstore.store.S3Store(
            BUCKET,
            config={name.lower(): value for name, value in self.settings.items()},
            client_options={"allow_http": True},
            retry_config={"max_retries": 0},
        )
        self.start()

    def start(self) -> None:
        environment = os.environ | server_settings(self.keys)
        command = server_command(self._address, self._folder)
        self.process = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL)
        until(self._answers, self.process)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def objects(self, url: str) -> dict[str, bytes]:
        """All below `url`, by the rest of their keys."""
        prefix = url.removeprefix(f"s3://{BUCKET}/")
        keys = [each["path"] for each in self.client.list(prefix).collect()]
        return {key.removeprefix(f"{prefix}/"): bytes(self.client.get(key).bytes()) for key in keys}

    def upload(self, folder: Path, url: str) -> str:
        for file in filter(Path.is_file, folder.rglob("*")):
            self.client.put(f"{url.removeprefix(f's3://{BUCKET}/')}/{file.relative_to(folder)}", file)
        return url

    def _answers(self) -> bool:
        try:
            self.client.put("ready", b"")
        except (BaseError, OSError):
            return False
        return True
