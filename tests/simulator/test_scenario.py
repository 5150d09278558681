import tomllib

import numpy as np
import pytest
import scenes

from codes import InputError
from simulator import load_scenario, run
from simulator.scenario.document import parse_override

GRID = "[grid]\nsize = [24, 24]\nblock = [2, 2]\n"
CLEAN = f'frames = 300\n{GRID}[code]\nkind = "product"\n[sweep]\n"faults.dead" = [0, 0.25]\n'


@pytest.fixture
def load(tmp_path):
    def load(text, *overrides, encoding="utf-8"):
        (tmp_path / "s.toml").write_bytes(text.encode(encoding))
        return load_scenario(tmp_path / "s.toml", dict(map(parse_override, overrides)))

    return load


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace("\n", "\r\n"), "utf-16"),
        ("# Grüße\n" + CLEAN, "cp1252"),
        (CLEAN.upper(), "utf-8"),
        (CLEAN.replace("300", "300.0").replace("[24, 24]", '"24 x 24"'), "utf-8"),
        (CLEAN.replace("[2, 2]", "2").replace('"product"', '" Product "'), "utf-8"),
        (CLEAN.replace('"faults.dead"', "faults.dead").replace("0.25", '"0,25"'), "utf-8"),
    ],
)
def test_a_scenario_as_people_save_it(load, text, encoding):
    assert load(text, encoding=encoding).points == load(CLEAN).points


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            GRID + "[faults]\nerasur = 0.1",
            'line 5: faults.erasur is not a setting; did you mean "erasure"',
        ),
        (GRID + "seed = 3", 'grid.seed is not a setting; did you mean "seed"'),
        (GRID + "[fault]\ndead = 0.1", 'did you mean "faults"'),
        (GRID + "[faults]\nerasure = 1.5", "line 5: faults.erasure must be at most 1, got 1.5"),
        (GRID + "[faults]\nerasure = nan", "faults.erasure must be"),
        (GRID + "[faults]\nerasure = true", "must be a number, got true"),
        (GRID + "[faults]\nerasure = 0,1", "line 5: .* write a decimal point"),
        (GRID + "[faults]\nmissing = 5", "faults.missing must be at most 4"),
        (GRID + "[faults]\ndead = 0.1\nDead = 0.2", "faults.dead is given twice"),
        (GRID + "[faults]\ncrew = 2", "faults.crew has no effect without faults.repair_time"),
        (GRID + "[faults.outage]\ncorner = [24, 0]\nsize = [2, 2]", "corner must be at most 23x23"),
        (GRID + "[code]\nkind = braid", "put text in quotes"),
        (GRID + '[code]\nkind = "prodct"', 'cannot be "prodct"; did you mean "product"'),
        (GRID + '[code]\nkind = "file"', "needs code.path"),
        (GRID + '[code]\nkind = "file"\npath = "maps\\new.csv"', "write / between folders"),
        (GRID + "[code]\ncolors = 12", 'code.colors has no effect without code.kind = "search"'),
        (GRID + "[objects]\ncount = 2.5", "objects.count must be a whole number"),
        (GRID + "[objects]\ncount = 500", "objects.count must be at most 256"),
        (GRID + "[observer]\nlearn = true", "observer.learn has no effect without observer.dec"),
        (GRID + "[sensors]\nrange = 0", "line 5: sensors.range must be above 0"),
        (GRID + "[sensors]\nrange = [1, 8.5]", "sensors.range must be .* at most 8 cells"),
        (GRID + "[sensors]\nrange = [2, 1]", "sensors.range must be .inner, outer."),
        (GRID + "[sensors]\nrange = []", "sensors.range must have at least 1 number"),
        (GRID + '[sensors]\nrange = 1\n[objects]\nmotion = "walk"', "range .* objects.motion"),
        ('[grid]\nsize = "4x4x4x4"\nblock = 2\n[sensors]\nrange = 1', "at most 3 axes"),
        (GRID + '[objects]\nmotion = "brownian"\nspeed = [1, 2]', "speed must be one number"),
        (GRID + '[sweep]\n"faults.dead" = 0.1', "must be a list"),
        (GRID + '[sweep]\n"faults.dead" = [0.1, 0.10]', "has a value twice"),
        (GRID + '[sweep]\n"faults.dead" = [0, -1]', "line 5: faults.dead must be at least 0"),
        (GRID + '[sweep]\n"faults.ded" = [0]', 'did you mean "dead"'),
        (GRID + f"[sweep]\nseed = {list(range(99))}\nframes = {list(range(99))}", "limit is 2,000"),
        ('frames = "1.000"\n' + GRID, "ambiguous"),
        ("faults = 3\n" + GRID, "faults is a table"),
        ("seed = 1", "grid.size is required"),
        (GRID.replace("[2, 2]", "[2]"), "line 3: grid.block 2 must have as many axes"),
        ("#" * 2**21, "at most 1 MiB"),
    ],
    ids=lambda text: text[-30:],
)
def test_refusals_name_file_place_and_cause(load, text, message):
    with pytest.raises(InputError, match=rf"s\.toml.*{message}"):
        load(text)


def test_an_override_pins_a_swept_key_and_is_blamed_for_its_mistakes(load):
    (point,) = load(CLEAN, "faults.dead=0.5", "code.kind=braid").points
    assert (point.settings.faults.dead, point.settings.code.kind, point.swept) == (0.5, "braid", {})
    for mistake in ("frames=0", "frame=5"):
        with pytest.raises(InputError, match="as overridden: frame"):
            load(CLEAN, mistake)


def test_each_kind_in_a_sweep_takes_its_own_settings():
    points = scenes.scenario(code__colors=12, sweep__code__kind=["braid", "search"]).points
    assert [point.settings.code.colors for point in points] == [None, 12]


def test_a_range_implies_brownian_motion_and_that_its_speed():
    objects = scenes.settings(sensors__range=[1.1, 1.7]).objects
    assert (objects.motion, objects.speed) == ("brownian", (0.4,))
    assert scenes.settings(sensors__range=1, objects__speed=0.2).objects.speed == (0.2,)
    assert scenes.settings(sensors__range=1, objects__motion="waypoint").objects.speed == (0.5, 1)


def test_learning_is_idle_for_the_snapshots_of_a_sweep():
    swept = scenes.scenario(observer__learn=True, sweep__observer__decoder=["snapshot", "filter"])
    assert [point.settings.observer.learn for point in swept.points] == [False, True]


def test_whole_tables_can_be_swept_and_written_back():
    codes = [{"kind": "search", "colors": 12}, {"label": 'a "b"'}]
    scenario = scenes.scenario(sweep__code=codes, sweep__grid__size=[[8, 8], "9x9"])
    assert [list(point.swept.values()) for point in scenario.points] == [
        [code, size] for code in ("search colors=12", 'a "b"') for size in ("8x8", "9x9")
    ]
    assert load_scenario(tomllib.loads(scenario.to_toml())).points == scenario.points


def test_an_override_of_the_kind_excuses_the_files_settings_for_the_old_one(load):
    text = GRID + '[code]\nkind = "search"\ncolors = 12'
    assert load(text, "code.kind=braid").points[0].settings.code.colors is None
    with pytest.raises(InputError, match=r"code\.colors has no effect"):
        load(text, "code.kind=braid", "code.colors=13")


def test_ranges_and_arrays_can_be_swept():
    given = scenes.scenario(sweep__seed=range(2), sweep__faults__dead=np.linspace(0, 0.5, 3))
    assert tomllib.loads(given.to_toml())["sweep"] == {
        "seed": [0, 1],
        "faults.dead": [0, 0.25, 0.5],
    }


def test_swept_frames_and_trials_keep_their_values_beside_the_totals():
    keys = {"sweep__frames": [10, 40], "sweep__trials": [2, 3]}
    summary = run(scenes.scenario(**keys), workers=1).summary
    columns = summary[["sweep.frames", "sweep.trials", "frames", "trials"]].values.tolist()
    assert columns == [[f, t, f * t, t] for f in (10, 40) for t in (2, 3)]


def test_a_key_that_every_swept_table_replaces_is_named_as_unused():
    kinds = [{"kind": "braid"}, {"kind": "product"}]
    tables = {"grid": {"size": "8x8", "block": 2}, "sweep": {"code": kinds}}
    assert list(load_scenario(tables, {"code.kind": "braid"}).unused) == ["code.kind"]
    assert not load_scenario(tables, {"code.hue_step": 5}).unused
    # A sweep given as an override is meant to replace the file's value.
    tables = {"grid": tables["grid"], "code": {"kind": "braid"}}
    assert not load_scenario(tables, {"sweep.code": kinds}).unused
