"""A results folder: its lock, the versions behind its trials, and files that are not ours."""

import errno
import json
import socket
import subprocess
import sys
import warnings

import pytest
from scenes import scenario

from codes import InputError
from simulator import load_results, run
from simulator.experiment import versions
from simulator.experiment.execution import collecting
from simulator.experiment.storage.folder import claim

pytestmark = pytest.mark.usefixtures("no_pictures")


def run_into(folder, workers=1, processes=(), **keys):
    given = scenario(**{"frames": 50, "trials": 2} | keys)
    return run(given, folder, workers=workers, processes=processes)


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_still_takes_one_run_at_a_time(tmp_path, monkeypatch, number):
    def refuse(*_):
        raise OSError(number, "no locks here")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    run_into(tmp_path)
    with claim(tmp_path), pytest.raises(InputError, match="another run is using"):
        run_into(tmp_path)
    marker = tmp_path / ".braidtrack.owner"
    with subprocess.Popen([sys.executable, "-c", ""]) as killed:
        marker.write_text(f"{killed.pid} another-machine")
    with pytest.raises(InputError, match=r"delete .*\.braidtrack\.owner"):
        run_into(tmp_path)
    marker.write_text(f"{killed.pid} {socket.gethostname()}")
    assert run_into(tmp_path).summary.trials[0] == 2 and not marker.exists()


def test_a_resume_names_the_other_versions_behind_its_trials_for_good(tmp_path):
    assert run_into(tmp_path).notes == run_into(tmp_path, trials=3).notes == []
    manifest = json.loads((tmp_path / "run.json").read_bytes())
    manifest.pop("trial_versions", None)  # As the first release wrote it.
    manifest["versions"]["numba"] = "0.1"
    (tmp_path / "run.json").write_text(json.dumps(manifest))
    for _ in range(2):
        run_into(tmp_path, trials=4)
        (note,) = load_results(tmp_path).notes
        assert "numba 0.1" in note and "numpy" not in note
    assert run_into(tmp_path, seed=5).notes == []


def test_an_interrupted_run_has_recorded_its_versions(tmp_path, monkeypatch):
    def interrupted(job, trial, *rest, usual=collecting.run_trial):
        if trial:
            raise KeyboardInterrupt
        return usual(job, trial, *rest)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(collecting, "run_trial", interrupted)
        run_into(tmp_path)
    before = versions.LIBRARIES["numpy"]
    monkeypatch.setitem(versions.LIBRARIES, "numpy", "99")
    assert f"numpy {before} (here 99)" in run_into(tmp_path).notes[0]


def test_only_our_own_table_of_differences_is_removed(tmp_path):
    table, both = tmp_path / "differences.csv", {"sweep__code__kind": ["braid", "product"]}
    run_into(tmp_path, **both)
    assert table.exists()
    run_into(tmp_path)
    assert not table.exists()
    run_into(tmp_path, **both)
    table.write_text("mine")
    run_into(tmp_path)
    assert table.read_text() == "mine"


def test_an_unused_folder_goes_without_what_others_put_there(tmp_path):
    with claim(out := tmp_path / "new"):
        (out / "notes.txt").write_text("mine")
    assert [path.name for path in out.iterdir()] == ["notes.txt"]


def test_a_draft_is_cleared_away_but_not_a_file_named_like_one(tmp_path):
    run_into(tmp_path)
    for name in (".draft-0123abcd-run.json", ".draft-of-my-paper"):
        (tmp_path / name).touch()
    run_into(tmp_path)
    assert [path.name for path in tmp_path.glob(".draft-*")] == [".draft-of-my-paper"]


def test_a_worker_that_grows_is_replaced_without_a_warning():
    def grow(world):
        import time

        import loky.process_executor as loky

        loky._MAX_MEMORY_LEAK_SIZE, loky._MEMORY_LEAK_CHECK_DELAY = -(10**9), 0
        time.sleep(0.26)  # One trial to a batch.
        yield world.env.timeout(1)

    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        results = run_into(None, workers=2, processes=[grow], trials=6)
    assert results.summary.trials[0] == 6 and not heard
