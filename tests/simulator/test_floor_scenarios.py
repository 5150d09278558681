"""Scenarios whose grid is a floor plan."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from codes import Grid, InputError, braid, load, load_floor
from simulator import load_results, load_scenario, run
from simulator.experiment.listener import Listener
from simulator.experiment.planning import Planner
from simulator.scenario.examples import copy_example
from simulator.world.setup import Extensions

MAP = "image: room.png\nresolution: 0.1\norigin: [10, 20, {}]\nnegate: 0\n"
THRESHOLDS = "occupied_thresh: 0.65\nfree_thresh: 0.2\n"


def draw(pillar=22):
    """A room of 6 by 4 meters with a pillar, `pillar` pixels from its left wall."""
    pixels = np.full((40, 60), 255, np.uint8)
    pixels[16:24, pillar : pillar + 8] = 0
    Image.fromarray(pixels).save("room.png")


@pytest.fixture(autouse=True)
def room(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    draw()
    Path("room.yaml").write_text(MAP.format(0) + THRESHOLDS)


def jobs(**keys):
    tables = {"grid": {"floor": "room.yaml", "spacing": 0.5, "block": 2}}
    scenario = load_scenario(tables, {key.replace("__", "."): v for key, v in keys.items()})
    return Planner(scenario, Extensions(), Listener(), None).jobs()


def test_the_job_has_the_plans_grid():
    (job,) = jobs()
    assert job.code.grid == job.settings.grid.build() == load_floor("room.yaml", 0.5, 2)
    assert (job.settings.grid.size, job.settings.grid.topology) == ((12, 8), "flat")
    (plain,) = jobs(grid__floor="room.png", grid__resolution=0.1)
    assert np.array_equal(plain.code.grid.allowed, job.code.grid.allowed)


def test_a_trial_is_known_by_the_plans_content_and_not_its_name():
    Path("copy.yaml").write_text(Path("room.yaml").read_text())
    (first,), (renamed,) = jobs(), jobs(grid__floor="copy.yaml")
    Path("room.png").rename("old.png")
    Path("copy.yaml").write_text(Path("room.yaml").read_text().replace("room", "old"))
    draw(pillar=32)
    old, new = jobs(sweep__grid__floor=["copy.yaml", "room.yaml"])
    assert first.identity == renamed.identity == old.identity != new.identity
    assert old.code.grid.size == new.code.grid.size and old.code.grid != new.code.grid


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"grid__size": "8x8"}, "grid.size cannot be used with grid.floor"),
        ({"grid__topology": "cyclic"}, "grid.topology cannot be used with grid.floor"),
        ({"grid__origin": 0}, "grid.origin cannot be used with grid.floor"),
        ({"grid__spacing": [0.5, 1]}, "grid.spacing must be one number"),
        ({"grid__floor": "room.png"}, "grid.floor .* give its resolution"),
        ({"grid__floor": "hall.yaml"}, "grid.floor .* no such file"),
        ({"faults__outage": {"corner": [12, 0], "size": [1, 1]}}, "at most 11x7"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        jobs(**keys)


def test_a_stored_code_must_be_for_this_floor():
    keys = {"code__kind": "file", "code__path": "code.json"}
    for grid in (load_floor("room.yaml", 0.5, 2), Grid((12, 8), (2, 2), "flat")):
        braid(grid).save("code.json")
        assert jobs(**keys)[0].code.grid == load_floor("room.yaml", 0.5, 2)
    braid(load_floor("room.yaml", 0.4, 2)).save("code.json")
    with pytest.raises(InputError, match=r"code\.path cannot be used: .* for another floor"):
        jobs(**keys)
    plain = {"grid": {"size": "8x8", "block": 2, "topology": "flat"}}
    with pytest.raises(InputError, match=r"floor at a spacing of 0\.4 m; give the grid\.floor"):
        run(load_scenario(plain, {"code": {"kind": "file", "path": "code.json"}}))


def replayed(points, **keys):
    rows = "".join(f"{time},{x},{y}\n" for time, (x, y) in enumerate(points))
    Path("walk.csv").write_text("time,x,y\n" + rows)
    (job,) = jobs(objects__motion="replay", objects__path="walk.csv", **keys)
    (track,) = job.scenes[0].tracks
    return np.concatenate(list(track.positions(job.code.grid)))


@pytest.mark.parametrize("yaw", [0, np.pi / 2])
def test_a_recording_is_in_the_plans_meters(yaw):
    # Sensor (0, 0) stands 0.25 m in from the corner. The last two are in the pillar and outside.
    Path("room.yaml").write_text(MAP.format(yaw) + THRESHOLDS)
    along = np.array([(0.3, 0.7), (1.1, 0.45), (5.5, 3.5), (2.6, 2.0), (7, 1)])
    points = (along[:, ::-1] * (-1, 1) if yaw else along) + np.array([10, 20])
    assert replayed(points).tolist() == [[0, 0], [1, 0], [10, 6], [-1, -1], [-1, -1]]
    real = [[0.1, 0.9], [1.7, 0.4], [10.5, 6.5], [-1, -1], [-1, -1]]
    assert replayed(points, sensors__range=1.4) == pytest.approx(np.array(real))


def test_results_reopen_and_redraw_without_the_plan(cli):
    Path("walk.csv").write_text("time,x,y\n0,10.5,20.5\n1,11,20.5\n2,11.5,21\n")
    Path("s.toml").write_text(
        'trials = 2\n[grid]\nfloor = "room.yaml"\nspacing = 0.5\nblock = 2\n'
        '[objects]\nmotion = "replay"\npath = "walk.csv"'
    )
    grid = load_floor("room.yaml", 0.5, 2)
    assert cli("run s.toml --out out --workers 1")[0] == 0
    again = run(load_scenario("out/scenario.toml"), workers=1)
    assert again.summary.accuracy.tolist() == [1]
    Path("room.yaml").unlink()
    Path("room.png").unlink()
    assert cli("plot out")[0] == 0
    results = load_results("out")
    assert load(f"out/codes/{results.record.points[0].code}.json").grid == grid
    assert any("square meters" in note for note in results.notes)


def test_the_bundled_floor_is_copied_with_its_plan():
    copy_example("floor", Path())
    scenario = load_scenario("floor.toml", {"code.kind": "braid"})
    assert Planner(scenario, Extensions(), Listener(), None).jobs()[0].code.grid.floor
