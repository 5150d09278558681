import csv
import re
from dataclasses import replace
from pathlib import Path

import brute
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.textpath import TextPath
from scenes import scenario

from codes import InputError
from simulator import (
    load_results,
    plot_accuracy,
    plot_distribution,
    plot_error,
    plot_map,
    plot_over_time,
    run,
)
from simulator.report.curves import plot_miss_rate
from simulator.report.tables import difference_table, summary_table

HOSTILE = "=1+1 <script>$\\oops$</script> ../../x"


def axes():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def results():
    return run(scenario(trials=3, sweep__faults__erasure=[0.3, 0, 0.1]))


def test_curves_show_the_summary_over_the_exact_line(results):
    summary = results.summary.sort_values("faults.erasure")
    points, exact = plot_accuracy(results, axes()).lines
    assert points.get_xydata().tolist() == summary[["faults.erasure", "accuracy"]].values.tolist()
    assert exact.get_xydata()[-1] == pytest.approx([0.3, 0.4436], abs=5e-5)
    assert list(plot_error(results, axes()).lines[0].get_ydata()) == list(summary.mean_error)
    missed = 1 - summary.accuracy.iloc[1]
    assert plot_distribution(results, axes()).lines[0].get_ydata()[0] == pytest.approx(missed)
    assert 1 - np.mean(plot_over_time(results, axes()).lines[0].get_ydata()) == pytest.approx(
        missed
    )


def test_a_point_without_misses_is_a_limit_on_the_log_plot(results):
    plot_miss_rate(results, ax := axes())
    assert ax.lines[1].get_ydata() == pytest.approx([1 - results.summary.accuracy_low[1]])


def test_the_map_numbers_every_sensor():
    code = brute.figure_1()
    numbers = plot_map(code, axes()).collections[-1]
    strokes = {color: TextPath((0, 0), str(color)).codes.tolist() for color in range(40)}
    assert numbers.get_offsets()[:, ::-1].tolist() == code.grid.positions().tolist()
    assert [path.codes.tolist() for path in numbers.get_paths()] == [
        strokes[color] for color in code.color_map().flat
    ]


def test_overlaid_runs_are_named_by_their_folders(results):
    runs = [replace(results, folder=Path("results", name)) for name in ("before", "after")]
    labels = plot_accuracy(runs, axes()).get_legend().get_texts()
    assert [label.get_text().split(":")[0] for label in labels] == ["before", "after", "exact"]


def test_runs_along_different_keys_cannot_be_overlaid(results):
    with pytest.raises(InputError, match="only along the same key"):
        plot_accuracy([results, run(scenario(trials=1))], axes())


def test_a_folder_with_hostile_names_redraws_and_overlays(cli):
    codes = [{"label": HOSTILE}, {"kind": "product", "label": "_p"}, {"g": 3, "label": "第三"}]
    given = scenario(
        size="8x8", trials=1, title=HOSTILE, sweep__code=codes, sweep__faults__missing=[0, 1]
    )
    results = run(given, "a/b/out")
    out = Path("a/b/out")
    page = (out / "report.html").read_text("utf-8")
    assert (
        "<script" not in page
        and "&lt;script&gt;" in page
        and "<script" not in results._repr_html_()
    )
    assert not re.search(r'(src|href)="(?!data:)', page)
    assert (
        page.index("finding")
        < page.index("<img")
        < page.index("<table")
        < page.index("braidtrack run")
    )
    assert (
        list(csv.reader((out / "summary.csv").read_text("utf-8").splitlines()))[1][0]
        == "'" + HOSTILE
    )
    assert all(out in path.parents for path in Path().rglob("*") if path.is_file())
    assert load_results(out).summary.equals(results.summary)

    before = (out / "accuracy.png").read_bytes()
    (out / "accuracy.png").unlink()
    assert cli("plot", out)[0] == 0 and (out / "accuracy.png").read_bytes() == before
    assert cli("plot", out, out)[0] == 0
    assert Path("results/overlay/accuracy.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("values", "scale"),
    [([0, 1e-6, 1e-3, 1], "symlog"), ([1e-4, 0.01, 1], "log"), (np.linspace(0, 1, 121), "linear")],
)
def test_the_axis_suits_the_swept_values(values, scale):
    results = run(scenario(frames=1, trials=1, sweep__faults__erasure=values), workers=1)
    assert plot_accuracy(results, axes()).get_xscale() == scale


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"trials": 1, "faults__erasure": 0.3}, "needs two trials"),
        ({"objects": {"count": 0, "arrival_rate": 1e-9}}, "No object was ever on the grid"),
    ],
)
def test_a_finding_claims_no_test_that_was_not_made(keys, words):
    results = run(scenario(frames=20, sweep__code__kind=["braid", "product"], **keys), workers=1)
    assert words in results.finding and "cannot be told" not in results.finding
    assert "nan" not in str([summary_table(results), difference_table(results)])
