"""The recipe of cluster.yaml, with no cloud: a head that writes to a bucket, and a worker without keys."""

import re

from hosts.clusters import await_text, join, kill, start_head
from hosts.minio import BUCKET, new_keys, serve_on
from sweeps import small

CELLS = 8
# As on a large cluster, each worker makes whole cells.
COMMAND = """
from raydiff.cli import main
from raydiff.cluster import scheduling
scheduling.SOLO_POOL = 1
main()
"""
DRAWS = "import sys, raydiff; print(raydiff.load(sys.argv[1]).posterior['drift'].values.tobytes().hex())"


def test_a_sweep_outlives_the_heads_machine_and_is_finished_on_another(pair, tmp_path):
    head, other = pair
    keys, url, server = new_keys(), f"s3://{BUCKET}/study", f"{other.address}:9000"
    settings = keys | {"AWS_ENDPOINT_URL": f"http://{server}"}
    serve_on(other, keys)
    join(other, start_head(head, 0), 1)
    for folder in (head.folder, other.folder, tmp_path):
        small.write_sweep(folder, f'"fit.seed" = {list(range(CELLS))}', thin=5)

    words = ["sweep", "sweep.toml", "-o", url]
    driver = head.start("python", "-c", COMMAND, *words, "--address", "auto", log="sweep.log", **settings)
    await_text(head, "sweep.log", f"[3/{CELLS}]", driver)
    head.cut()
    kill(head, "python", "gcs_server", "raylet")

    said = other.run("raydiff", *words, "--no-ray", **settings)
    assert 3 <= int(re.search(r"of which (\d+) finished before", said)[1]) < CELLS
    expected = small.run(tmp_path / "sweep.toml", tmp_path / "calm").posterior["drift"].values.tobytes().hex()
    assert other.run("python", "-c", DRAWS, url, **settings).strip() == expected
