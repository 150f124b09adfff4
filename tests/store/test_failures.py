import errno
import itertools
import os
import shutil
from pathlib import Path

import pytest
from small_fits import assert_same, files_in, fit, resume

import raydiff
from raydiff.sampling.posterior import Posterior
from raydiff.store import files
from raydiff.store.creating import check_replaceable, create_run, new_run
from raydiff.store.runs import open_run
from raydiff.store.writing import Checkpoint, RunWriter

SHORT, LONG = 98, 103  # A chunk holds 100 draws, so this extension both fills one and opens one.


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    fit(folder / "long", chains=1, draws=LONG)
    fit(folder / "short", chains=1, draws=SHORT - 5)
    resume(folder / "short", draws=SHORT)
    return folder


@pytest.fixture
def run(runs, tmp_path):
    return shutil.copytree(runs / "short", tmp_path / "run")


def fail_write(patch, number):
    """The write of that number gets half way, and finds the disk full."""
    calls, write = itertools.count(), files.write

    def failing(path, data, offset):
        if next(calls) == number:
            write(path, data[: len(data) // 2 + 1], offset)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        write(path, data, offset)

    patch.setattr(files, "write", failing)


def test_each_write_of_a_checkpoint_can_fail(runs, tmp_path, monkeypatch):
    monkeypatch.setattr("raydiff.fitting.concluding.check", lambda *_: {"warnings": []})
    for number in itertools.count():
        run = shutil.copytree(runs / "short", tmp_path / str(number))
        with monkeypatch.context() as patch:
            fail_write(patch, number)
            try:
                resume(run, draws=LONG)
                break
            except raydiff.InputError as error:
                assert "No space left" in str(error)
        assert open_run(run).draws_done in ([SHORT], [LONG])
        assert resume(run, draws=LONG).tree["posterior"].sizes["draw"] == LONG
        assert_same(run, runs / "long")
    assert number > 2 * len(open_run(run).header.draw_arrays)


def test_a_new_run_appears_whole_or_not_at_all(run, tmp_path, monkeypatch):
    stored, folder = open_run(run), tmp_path / "new"
    posterior = Posterior(stored.series, stored.plan, stored.settings)
    contents = new_run(posterior, chains=1, draws=5, length=5, request={}, notices=[], versions={})
    folder.mkdir()
    for number in itertools.count():
        with monkeypatch.context() as patch:
            fail_write(patch, number)
            try:
                create_run(folder / "run", contents)
                break
            except raydiff.InputError:
                assert not list(folder.iterdir())
    assert number > 10
    assert raydiff.load(folder / "run").summary()["draws_done"] == [0]


def test_all_that_a_marker_counts_is_flushed_before_it_appears(run, monkeypatch):
    unflushed, markers = set(), []
    write, fsync, rename = files.write, os.fsync, os.replace

    def writing(path, data, offset):
        write(path, data, offset)
        if not path.endswith("zarr.json.partial"):
            unflushed.add(os.stat(path).st_ino)

    def renaming(source, target):
        if "chain-0.json" in str(target):
            markers.append(set(unflushed))
        rename(source, target)

    monkeypatch.setattr(files, "write", writing)
    monkeypatch.setattr(os, "fsync", lambda file: unflushed.discard(os.fstat(file).st_ino) or fsync(file))
    monkeypatch.setattr(os, "replace", renaming)
    resume(run, draws=LONG)
    assert markers and not any(markers)


def test_a_parameter_with_a_long_dimension_gets_short_chunks(runs, tmp_path, monkeypatch):
    monkeypatch.setattr("raydiff.store.creating.LARGEST_CHUNK", 7 * 25 * 8)
    stored = open_run(fit(tmp_path / "run", chains=1, draws=LONG).path)
    assert [stored.header.arrays[name].chunks[1] for name in ("posterior/drift", "sample_stats/lp")] == [
        7,
        LONG,
    ]
    assert_same(stored.path, runs / "long")
    with RunWriter(stored.path) as writer:
        assert (writer.read("posterior/drift", 5) == stored.tree["posterior/drift"][:, ::5]).all()


def halve(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        ("checkpoints/*.a.npz", halve),
        ("checkpoints/*.b.npz", halve),
        ("checkpoints/*.npz", flip_a_bit),
        ("checkpoints/*.npz", os.remove),
        ("checkpoints/*.json", halve),
        ("checkpoints", shutil.rmtree),
        ("posterior/theta/c.*", halve),
        ("sample_stats/n_steps/c.*", os.remove),
    ],
)
def test_damage_costs_time_and_no_draw(run, runs, pattern, damage):
    paths = list(run.glob(pattern))
    assert paths
    for path in paths:
        damage(path)
    assert open_run(run).draws_done == [SHORT if pattern.startswith("checkpoints") else 0]
    assert "damaged" not in [each["code"] for each in resume(run, draws=LONG).summary()["warnings"]]
    assert_same(run, runs / "long")


@pytest.mark.parametrize("name", ["posterior/state", "posterior/draw", "posterior/penalty", "summary/mean"])
def test_a_run_that_lacks_any_array_is_not_finished_until_that_is_made_again(tmp_path, name):
    whole = fit(tmp_path / "whole", noise=True)
    run = shutil.copytree(whole.path, tmp_path / "run")
    (run / name / "c.0").unlink()
    summary = raydiff.load(run).summary()
    assert not summary["finished"]
    assert any(each["code"] == "damaged" and name in each["message"] for each in summary["warnings"])
    assert resume(run).summary()["finished"]
    assert (run / name / "c.0").read_bytes() == (whole.path / name / "c.0").read_bytes()


def test_a_damaged_marker_of_a_finished_run_is_mended(run, runs):
    halve(run / "checkpoints/chain-0.json")
    assert "damaged" in [notice.code for notice in open_run(run).warnings]
    resume(run)
    assert "damaged" not in [notice.code for notice in open_run(run).warnings]
    assert_same(run, runs / "short")


@pytest.mark.parametrize(
    ("name", "damage"),
    [("zarr.json", halve), ("observed_data/value/c.0", flip_a_bit), ("prior.npz", flip_a_bit)],
)
def test_damage_beyond_repair_is_a_clear_error(run, name, damage):
    damage(run / name)
    before = files_in(run)
    with pytest.raises(raydiff.InputError, match="damaged"):
        resume(run, draws=LONG)
    assert files_in(run) == before


@pytest.mark.parametrize("name", ["notes", "notes/mine.txt"])
def test_what_is_not_a_run_is_left_alone(tmp_path, name):
    (tmp_path / "notes").mkdir()
    (tmp_path / "notes/mine.txt").write_text("precious")
    for action in (fit, resume, raydiff.load):
        with pytest.raises(raydiff.InputError, match="not a raydiff run"):
            action(tmp_path / name)
    assert files_in(tmp_path) == {tmp_path / "notes/mine.txt": b"precious"}


def test_an_empty_folder_takes_a_run_unless_it_is_the_current_one(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.chdir(tmp_path)
        with pytest.raises(raydiff.InputError, match="current folder"):
            fit(".")
    assert fit(tmp_path, draws=1).summary()["finished"]


def test_a_newer_format_is_refused(run):
    root = run / "zarr.json"
    root.write_text(root.read_text().replace('"format_version": 2', '"format_version": 3'))
    for action in (fit, resume, raydiff.load):
        with pytest.raises(raydiff.InputError, match=r"format version 3.*Upgrade"):
            action(run)


def test_a_checkpoint_writes_no_more_late_in_a_run_than_early(run, monkeypatch):
    written, write = [], files.write
    monkeypatch.setattr(files, "write", lambda p, data, at: written.append(len(data)) or write(p, data, at))
    with RunWriter(run) as writer:
        state, sizes = writer.restore(0).state, []
        draws = {a.name.partition("/")[2]: writer.read(a.name)[0, :50] for a in writer.header.draw_arrays}
        writer.resize(SHORT + 40 * 50)
        for step in range(1, 41):
            written.clear()
            writer.commit([Checkpoint(0, 30 + SHORT + 50 * step, state, draws, 1.0)])
            sizes.append(sum(written))
    assert max(sizes[-4:]) <= 1.01 * max(sizes[:4])


def test_a_mount_point_is_told_without_what_windows_lacks(tmp_path, monkeypatch):
    def unsupported(path):
        raise NotImplementedError("Path.is_mount() is unsupported on this system")

    monkeypatch.setattr(Path, "is_mount", unsupported)
    check_replaceable(tmp_path)
    with pytest.raises(raydiff.InputError, match="mount point"):
        check_replaceable(Path(tmp_path.anchor))


@pytest.mark.parametrize(
    ("number", "remedy"), [(errno.ENOSPC, "Free some"), (errno.EACCES, "permissions"), (errno.EIO, "mounted")]
)
def test_the_remedy_for_a_failed_write_fits_its_cause(tmp_path, number, remedy):
    with pytest.raises(raydiff.InputError, match=remedy) as refusal, files.writing(tmp_path):
        raise OSError(number, os.strerror(number))
    assert ("space" in str(refusal.value)) == (number == errno.ENOSPC)
