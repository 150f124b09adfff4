"""Runs and sweeps in a bucket of a real S3 server: using them, and what goes wrong in setting up."""

import json
import os
import pickle
import shutil
import subprocess
import sys
import traceback
from pathlib import Path

import pytest
import xarray as xr
from hosts.minio import BUCKET, free_address, new_keys
from small_fits import assert_same, command, fit, resume, write_csv
from sweeps import small

import raydiff
from raydiff import InputError, RaydiffError
from raydiff.paths import locate
from raydiff.store.objects import buckets, leases
from raydiff.store.sweeps import claim
from raydiff.store.writing import RunWriter

PLAIN_XARRAY = """
import sys, xarray
sys.modules["raydiff"] = None
print(xarray.open_datatree(sys.argv[1], engine="zarr")["posterior"].drift.to_numpy().tobytes().hex())
"""


@pytest.fixture(autouse=True)
def quick_leases(monkeypatch):
    monkeypatch.setattr(leases, "RENEWAL", 0.2)


def run_command(*words, folder):
    with command(*words, folder=folder) as process:
        printed = "".join(process.communicate())
    assert process.returncode == 0, printed
    return printed


def test_the_commands_take_a_url_and_no_key_reaches_the_store_or_the_log(minio, url, tmp_path):
    data, run = write_csv(tmp_path / "series.csv"), f"{url}/run.zarr"
    (tmp_path / "elsewhere").mkdir()
    options = ["--chains", 2, "--tune", 30, "--draws", 10, "--seed", 1]
    printed = run_command("fit", data, "-o", run, *options, folder=tmp_path)
    assert f"The run is in {run}, its summary in {url}/run.summary.json" in printed
    for words in (["resume", run, "--draws", 20, "--no-ray"], ["summary", run], ["report", run]):
        printed += run_command(*words, folder=tmp_path / "elsewhere")
    assert {str(path.relative_to(tmp_path)) for path in tmp_path.rglob("*.*")} == {
        "series.csv",
        "elsewhere/run.html",
    }
    assert_same(run, fit(tmp_path / "local").path)

    stored = minio.objects(url)
    assert stored["run.png"].startswith(b"\x89PNG")
    assert json.loads(stored["run.summary.json"])["draws_done"] == [20, 20]
    everything = b"".join(
        [printed.encode(), (tmp_path / "elsewhere/run.html").read_bytes(), *stored.values()]
    )
    assert not any(
        key.encode() in everything + pickle.dumps(raydiff.load(run).tree) for key in minio.keys.values()
    )


def test_plain_xarray_opens_the_url_and_a_downloaded_copy_resumes(minio, url, tmp_path):
    run = fit(url, noise=True)
    found = subprocess.run([sys.executable, "-c", PLAIN_XARRAY, url], capture_output=True, text=True)
    assert found.stderr == "" and bytes.fromhex(found.stdout) == run.drift().to_numpy().tobytes()
    for name, content in minio.objects(url).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content)
    assert_same(resume(tmp_path, draws=30).path, resume(run, draws=30).path)


def test_an_uploaded_run_of_format_1_resumes(minio, url, tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "store/format-1.zip", tmp_path)
    minio.upload(tmp_path / "exact.zarr", url)
    assert_same(resume(url, draws=15).path, resume(tmp_path / "exact.zarr", draws=15).path)


def test_a_sweep_in_a_bucket_equals_one_in_a_folder_and_can_be_widened(minio, url, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    series = small.write_series(tmp_path / "series.csv", small.values())
    narrow, wide = (small.tables(series, {"fit.seed": seeds}, validation={}) for seeds in ([1], [1, 2]))
    small.run(narrow, url)
    first = minio.objects(f"{url}/cell-000.zarr")
    small.run(wide, url, refit=True)
    there, here = raydiff.load(url), small.run(wide, "local", refit=True)
    xr.testing.assert_identical(there.scores, here.scores)
    xr.testing.assert_identical(there.posterior, here.posterior)
    xr.testing.assert_equal(xr.open_zarr(f"{url}/scores.zarr")["score"], here.scores["score"])
    assert_same(there.refit.path, here.refit.path)
    assert minio.objects(f"{url}/cell-000.zarr") == first
    assert {"scores.png", "sweep.json"} < minio.objects(url).keys()
    assert "cell-001.zarr" in there.report().read_text()


def test_a_living_writer_keeps_out_a_second_but_no_reader(url):
    run = fit(url)
    with RunWriter(run.path):
        with pytest.raises(InputError, match=f"another process is writing.*process {os.getpid()} on"):
            resume(url, draws=25)
        assert raydiff.load(url).summary()["finished"]
    assert resume(url, draws=25).summary()["draws_done"] == [25, 25]


def test_a_sweeps_writer_keeps_others_from_the_sweep_and_from_its_cells(url, tmp_path):
    file = small.write_sweep(tmp_path, '"fit.seed" = [1]')
    small.run(file, url)
    with claim(locate(url)):
        with pytest.raises(InputError, match="another process is writing"):
            small.run(file, url)
        with command("resume", f"{url}/cell-000.zarr", "--draws", 25, "--no-ray", folder=tmp_path) as other:
            assert f"{url}: another process is writing" in other.communicate()[1] and other.returncode == 2
    assert resume(f"{url}/cell-000.zarr", draws=25).summary()["draws_done"] == [25, 25]


def test_a_store_that_ignores_conditions_is_refused(url, monkeypatch):
    put = buckets.Bucket.put
    monkeypatch.setattr(buckets.Bucket, "put", lambda self, key, data, *_: put(self, key, data, "overwrite"))
    with pytest.raises(InputError, match="ignores conditional writes"):
        fit(url)


def test_what_is_not_raydiffs_is_left_alone(minio, url, tmp_path):
    (tmp_path / "mine.png").write_text("precious")
    minio.upload(tmp_path, f"{url}/notes")
    for place in (url, f"{url}/notes", f"{url}/notes/mine.png"):
        for action in (fit, resume, raydiff.load):
            with pytest.raises(InputError, match="not a raydiff run"):
                action(place)
        with pytest.raises(InputError, match="not a raydiff sweep"):
            small.run(small.tables("series.csv", {}), place)
    with pytest.raises(InputError, match="left alone"):
        fit(tmp_path / "run").plot("data", path=f"{url}/notes/mine.png")
    with pytest.raises(InputError, match="no such run"):
        raydiff.load(f"{url}/note")
    assert minio.objects(url) == {"notes/mine.png": b"precious"}


def test_lost_objects_are_noticed_and_made_again(minio, url, tmp_path):
    key = fit(url).path.key
    minio.client.delete([f"{key}/posterior/drift/c.1.0.0", f"{key}/posterior/state/c.0"])
    assert "damaged" in [warning["code"] for warning in raydiff.load(url).summary()["warnings"]]
    assert_same(resume(url).path, fit(tmp_path / "run").path)


@pytest.mark.parametrize(
    ("setting", "said"),
    [
        ("AWS_ACCESS_KEY_ID", "InvalidAccessKeyId.*Check the keys"),
        ("AWS_SECRET_ACCESS_KEY", "SignatureDoesNotMatch.*Check the keys"),
        ("AWS_ENDPOINT_URL", "cannot be reached.*AWS_ENDPOINT_URL"),
        ("bucket", "NoSuchBucket.*bucket's name"),
    ],
)
def test_a_wrong_setting_is_named_before_any_work_and_no_key_is_shown(url, monkeypatch, setting, said):
    monkeypatch.setattr("raydiff.store.outages.FIRST_PATIENCE", 1)
    monkeypatch.setattr("raydiff.sampling.pilot.prepare", None)
    if setting == "bucket":
        url = url.replace(BUCKET, "absent")
    else:
        monkeypatch.setenv(setting, new_keys().get(setting) or f"http://{free_address()}")
    with pytest.raises(RaydiffError, match=said) as refusal:
        fit(url)
    shown = "".join(traceback.format_exception(refusal.value))
    assert refusal.value.__context__ is None and not any(os.environ[name] in shown for name in new_keys())


def test_a_profile_gives_the_keys_and_the_endpoint(minio, url, tmp_path, monkeypatch):
    fit(url)
    lines = [
        f"{name.lower().replace('aws_endpoint', 'endpoint')} = {value}"
        for name, value in minio.settings.items()
    ]
    (tmp_path / "config").write_text("\n".join(["[profile study]", *lines]))
    monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "config"))
    monkeypatch.setenv("AWS_PROFILE", "study")
    for name in minio.settings:
        monkeypatch.delenv(name)
    assert raydiff.load(url).summary()["finished"]


def test_finding_no_keys_is_an_error_that_says_where_to_put_them(url, monkeypatch):
    monkeypatch.setenv("AWS_REGION", "eu-west-2")  # Other settings get a client of their own.
    monkeypatch.setattr("botocore.session.Session.get_credentials", lambda _: None)
    with pytest.raises(InputError, match=r"no keys were found.*AWS_PROFILE"):
        raydiff.load(url)
