"""A results folder as the first release wrote it, less its pictures. Never edit it: after a change
of format or model, store another beside it."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

from codes import load
from simulator import load_results, load_scenario, plot_accuracy, plot_over_time, run
from simulator.experiment.execution import collecting

FOLDERS = sorted(Path(__file__).parent.glob("stored/v*"))


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_stored_folder_opens_whole(folder):
    results = load_results(folder)
    pd.testing.assert_frame_equal(results.summary, pd.read_csv(folder / "summary.csv"))
    for plot in (plot_accuracy, plot_over_time):
        assert len(plot(results, Figure().add_subplot()).lines) >= len(results.summary)
    assert [load(path).n_colors for path in folder.glob("codes/*")] == [results.summary.colors[0]]


def test_the_latest_folder_resumes_without_a_trial(tmp_path, monkeypatch, no_pictures):
    monkeypatch.setattr(collecting, "run_trial", None)
    copy = shutil.copytree(FOLDERS[-1], tmp_path / "copy")
    resumed = run(load_scenario(copy / "scenario.toml"), copy, workers=1)
    pd.testing.assert_frame_equal(resumed.summary, load_results(FOLDERS[-1]).summary)


def test_trials_are_unchanged_or_the_model_number_must_rise():
    fresh = run(load_scenario(FOLDERS[-1] / "scenario.toml"), workers=1)
    pd.testing.assert_frame_equal(fresh.summary, load_results(FOLDERS[-1]).summary)
