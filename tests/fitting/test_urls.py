"""A URL is never taken for a path, wherever one can be given."""

import shutil
import sys
from pathlib import Path

import pytest
from small_fits import fit, write_csv

import raydiff
from raydiff.cli import main
from raydiff.paths import locate

SWEEP = {"data": {"file": "series.csv"}}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return fit(tmp_path_factory.mktemp("urls") / "run.zarr")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_csv(tmp_path / "series.csv")
    (tmp_path / "sweep.toml").write_text('[data]\nfile = "series.csv"\n')


def nothing_was_written():
    return {path.name for path in Path().iterdir()} == {"series.csv", "sweep.toml"}


@pytest.mark.parametrize(
    "words",
    [
        "inspect URL",
        "fit URL --no-ray",
        "fit series.csv -o URL --no-ray",
        "fit series.csv --model URL --no-ray",
        "resume URL --no-ray",
        "sweep URL --no-ray",
        "sweep sweep.toml -o URL --no-ray",
        "summary URL",
        "report RUN -o URL",
        "export RUN -o URL",
        "forecast RUN --horizon 1 -o URL",
        "example -o URL",
    ],
)
def test_commands_refuse_a_url(words, run, capsys):
    with pytest.raises(SystemExit) as stop:
        main(words.replace("URL", "ftp://place/name.x").replace("RUN", str(run.path)).split())
    assert stop.value.code == 2 and "ftp://place/name.x is a URL" in capsys.readouterr().err
    assert nothing_was_written()


@pytest.mark.parametrize("url", ["ftp://a/b.png", Path("ftp://a/b.png"), "file:///b.png", "zip::odd://b.png"])
@pytest.mark.parametrize(
    "call",
    [
        lambda url, run: raydiff.read([url]),
        lambda url, run: raydiff.load(url),
        lambda url, run: raydiff.Run(url),
        lambda url, run: raydiff.Sweep(url),
        lambda url, run: fit(url),
        lambda url, run: run.plot("data", path=url),
        lambda url, run: raydiff.sweep({"data": {"file": url}}, "out", ray=False),
        lambda url, run: raydiff.sweep(SWEEP | {"model": url}, "out", ray=False),
    ],
)
def test_functions_refuse_a_url(call, url, run):
    with pytest.raises(raydiff.InputError, match="is a URL"):
        call(url, run)
    assert nothing_was_written()


def test_a_run_in_a_folder_named_like_a_url_still_opens(run):
    shutil.copytree(run.path, "ftp:/place/run.zarr")
    with pytest.raises(raydiff.InputError, match=f"give it as {Path.cwd()}/ftp:/place/run.zarr"):
        raydiff.load("ftp://place/run.zarr")
    assert raydiff.load("./ftp:/place/run.zarr").summary()["finished"]


def test_a_colon_alone_makes_no_url():
    assert fit("12:30/at:noon/run.zarr", draws=1).path.is_dir()


@pytest.mark.parametrize("given", ["s3://b/runs/a.zarr", "S3://b//runs/a.zarr/", Path("s3://b/runs/a.zarr")])
def test_a_place_in_a_bucket_has_one_spelling(given):
    url = locate(given)
    assert (str(url), url.name, str(url.with_name("a.png"))) == (
        "s3://b/runs/a.zarr",
        "a.zarr",
        "s3://b/runs/a.png",
    )
    with pytest.raises(TypeError):
        Path(url)


@pytest.mark.parametrize("url", ["s3://", "s3://bucket", "gs://bucket/", "s3://bucket/../a", "s3://a b/c"])
def test_a_url_that_names_no_place_in_a_bucket_is_refused(url):
    with pytest.raises(raydiff.InputError, match="does not name a place in a bucket"):
        fit(url)
    assert nothing_was_written()


@pytest.mark.parametrize(
    "url",
    ["s3://me:hush@bucket/a", "s3://me:a/hush@bucket/a", "s3://bucket/a?key=hush", "ftp://me:hush@place/a"],
)
def test_keys_in_a_url_are_refused_and_not_repeated(url):
    for call in (fit, raydiff.load, raydiff.read):
        with pytest.raises(raydiff.InputError, match="URL") as refusal:
            call(url)
        assert "hush" not in str(refusal.value)


def test_without_the_extra_a_bucket_is_refused_with_what_to_install(monkeypatch):
    for name in [name for name in sys.modules if name.startswith(("obstore", "raydiff.store.objects"))]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "obstore", None)
    with pytest.raises(raydiff.InputError, match=r"pip install 'raydiff\[s3\]'"):
        fit("s3://bucket/run.zarr")
    assert nothing_was_written()
