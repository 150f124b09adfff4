"""Kills, outages and rival writers, against a real S3 server. The draws must be those of a calm run."""

import itertools
import re
import signal
import threading
import time

import pytest
import xarray as xr
from hosts.minio import BUCKET, new_keys, serve_on
from hosts.network import hosts
from small_fits import assert_same, command, fit, resume, until, write_csv
from sweeps import small

import raydiff
from raydiff.cluster.tasks import ChainHandle
from raydiff.paths import locate
from raydiff.store.creating import create_run, is_vacant
from raydiff.store.objects import buckets, leases
from raydiff.store.runs import open_run
from raydiff.store.storage import Change, StorageLostError
from raydiff.store.writing import RunWriter

SHORT, LONG = 98, 103  # A chunk holds 100 draws, so this extension both fills one and opens one.
OFTEN = """
from raydiff.cluster.tasks import ChainHandle
order = ChainHandle.order
ChainHandle.order = lambda *given: order(*given)._replace(seconds=0.03, save=True)
"""
LISTING = f"""
from obstore.store import S3Store
print(S3Store("{BUCKET}", client_options={{"allow_http": True}}).list().collect())
"""
DRIFT = "import sys, raydiff; print(raydiff.load(sys.argv[1]).drift()[:, :600].to_numpy().tobytes().hex())"


@pytest.fixture(scope="module")
def calm(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calm")
    for draws in (SHORT, LONG, 600):
        fit(folder / str(draws), chains=1, draws=draws)
    return folder


@pytest.fixture
def often(monkeypatch):
    """A checkpoint after every batch, and short batches."""
    order = ChainHandle.order
    monkeypatch.setattr(ChainHandle, "order", lambda *given: order(*given)._replace(seconds=0.03, save=True))


class Killed(BaseException):
    pass


def kill_after(patch, number):
    """Only that many writes reach the server. The lease is released, so that no test has to outwait it."""
    writes, put, delete = itertools.count(), buckets.Bucket.put, buckets.Bucket.delete

    def mortal(request):
        def send(bucket, key, *rest):
            if key and "writer.lease" not in key and next(writes) >= number:
                raise Killed
            return request(bucket, key, *rest)

        return send

    patch.setattr(buckets.Bucket, "put", mortal(put))
    patch.setattr(buckets.Bucket, "delete", mortal(delete))


def at_commit(patch, number, action):
    commits, commit = itertools.count(1), RunWriter.commit

    def committing(*arguments):
        if next(commits) == number:
            action()
        commit(*arguments)

    patch.setattr(RunWriter, "commit", committing)


def done(url):
    try:
        return open_run(url).draws_done[0]
    except raydiff.InputError:
        return 0


def test_a_kill_at_each_write_of_a_checkpoint_leaves_a_whole_one(minio, url, calm, monkeypatch):
    monkeypatch.setattr("raydiff.fitting.concluding.check", lambda *_: {"warnings": []})
    arrays = open_run(calm / str(LONG)).header.draw_arrays
    # The arrays' own metadata come first, and raydiff does not read them.
    for number in itertools.count(len(arrays)):
        run = minio.upload(calm / str(SHORT), f"{url}/{number}")
        with monkeypatch.context() as patch:
            kill_after(patch, number)
            try:
                resume(run, draws=LONG)
                break
            except Killed:
                stored = open_run(run)
        assert stored.draws_done in ([SHORT], [LONG]) and not stored.damaged
        assert_same(resume(run, draws=LONG).path, calm / str(LONG))
    assert number > 3 * len(arrays)


def test_a_new_run_appears_whole_or_not_at_all(url, calm, monkeypatch):
    """Each attempt starts from what the one before has left."""
    files = [file for file in (calm / str(LONG)).rglob("*") if file.is_file() and file.suffix != ".lock"]
    contents = [Change(str(file.relative_to(calm / str(LONG))), file.read_bytes()) for file in files]
    for number in [0, 1, 2, 20, *range(len(files) - 1, len(files) + 4)]:
        with monkeypatch.context() as patch, pytest.raises(Killed):
            kill_after(patch, number)
            create_run(locate(url), contents)
        if not is_vacant(locate(url)):
            break
    assert number > len(files)
    assert_same(url, calm / str(LONG))


def test_real_kills_change_no_draw_and_a_dead_writer_of_this_machine_does_not_block(url, calm, tmp_path):
    words = ["fit", write_csv(tmp_path / "series.csv"), "-o", url, "--no-ray"]
    words += ["--chains", 1, "--tune", 30, "--draws", 600, "--seed", 1]
    for pause in (0.0, 0.03, 0.07):
        before = done(url)
        with command(*words, folder=tmp_path, before=OFTEN) as process:
            until(lambda before=before: done(url) > before, process)
            time.sleep(pause)
            process.kill()
            assert "is silent" not in process.communicate()[1]
        assert not open_run(url).damaged and not open_run(url).finished
    assert_same(resume(url).path, calm / "600")


def test_a_short_outage_is_waited_out(minio, url, calm, often, monkeypatch, caplog):
    back = threading.Timer(3, minio.start)
    at_commit(monkeypatch, 3, lambda: (minio.kill(), back.start()))
    try:
        assert_same(fit(url, chains=1, draws=600).path, calm / "600")
    finally:
        back.join()
    assert caplog.text.count("does not answer") == 1


def test_writes_whose_answers_are_lost_are_repeated_safely(url, calm, often, monkeypatch):
    request, requests = buckets.Bucket._request, itertools.count()

    def unanswered(bucket, attempt):
        def flaky():
            result = attempt()
            if next(requests) % 5 == 0:
                raise ConnectionResetError
            return result

        return request(bucket, flaky)

    monkeypatch.setattr(leases, "RENEWAL", 0.02)
    monkeypatch.setattr(buckets.Bucket, "_request", unanswered)
    assert_same(fit(url, chains=1, draws=LONG).path, calm / str(LONG))


@pytest.mark.parametrize("hangs", [False, True], ids=["dies", "hangs"])
def test_a_lasting_outage_stops_the_run_with_nothing_corrupt(minio, url, calm, often, monkeypatch, hangs):
    with monkeypatch.context() as patch:
        patch.setenv("RAYDIFF_STORE_PATIENCE", "4")
        at_commit(patch, 5, lambda: minio.process.send_signal(signal.SIGSTOP) if hangs else minio.kill())
        try:
            with pytest.raises(StorageLostError, match=r"stopped answering.*same command again") as error:
                fit(url, chains=1, draws=600)
        finally:
            minio.process.send_signal(signal.SIGCONT) if hangs else minio.start()
    assert error.value.exit_status == 2 and not open_run(url).damaged and not open_run(url).finished
    monkeypatch.setattr(leases, "LEASE", 3.0)  # It could not be released, and this process lives on.
    monkeypatch.setattr(leases, "RENEWAL", 0.2)
    assert_same(resume(url).path, calm / "600")


def test_an_outage_stops_a_sweep_on_ray_and_fails_no_cell(minio, url, tmp_path, monkeypatch):
    file = small.write_sweep(tmp_path, '"fit.seed" = [1, 2, 3, 4]', thin=10)
    monkeypatch.setenv("RAYDIFF_STORE_PATIENCE", "8")
    with command("sweep", file, "-o", url, folder=tmp_path) as process:
        until(lambda: done(f"{url}/cell-000.zarr"), process)
        minio.kill()
        try:
            said = process.communicate(timeout=60)[1]
        finally:
            minio.start()
    assert process.returncode == 2 and "stopped answering" in said and "Traceback" not in said
    assert "unfinished" in raydiff.load(url).scores["status"] and not raydiff.load(url).failures
    xr.testing.assert_identical(small.run(file, url).posterior, small.run(file, tmp_path / "calm").posterior)


def test_a_writer_that_is_cut_off_is_replaced_from_another_host_and_writes_no_more(calm):
    keys, url = new_keys(), f"s3://{BUCKET}/run.zarr"
    with hosts(2) as (first, second):
        settings = keys | {
            "AWS_ENDPOINT_URL": f"http://{first.address}:9000",
            "RAYDIFF_STORE_PATIENCE": "100",
        }
        serve_on(first, keys)
        write_csv(second.folder / "series.csv")
        program = f"{OFTEN}\nfrom raydiff.cli import main\nmain()"
        options = ["--chains", 1, "--tune", 30, "--draws", 10**6, "--seed", 1, "--no-ray"]
        old = second.start(
            "python", "-c", program, "fit", "series.csv", "-o", url, *options, log="old.log", **settings
        )
        until(lambda: "chain 0: draws" in second.read("old.log"), old)
        assert "on host1" in first.run("raydiff", "resume", url, "--no-ray", status=2, **settings)
        second.cut()
        said = first.run("raydiff", "resume", url, "--draws", 600, "--no-ray", **settings)
        assert "is silent" in said and re.search(r"chains have [1-9]", said)
        before = first.run("python", "-c", LISTING, **settings)
        second.mend()
        assert old.wait(90) == 2 and "no longer holds the lease" in second.read("old.log")
        assert first.run("python", "-c", LISTING, **settings) == before
        drift = second.run("python", "-c", DRIFT, url, **settings)
    assert drift.strip() == raydiff.load(calm / "600").drift().to_numpy().tobytes().hex()
