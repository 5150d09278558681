"""Codes on floors: decoding, checking, files and the installer's map."""

import csv
import itertools
import json
import pickle

import brute
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plans import floors, two_rooms, write_ros_map

from codes import (
    Grid,
    InputError,
    braid,
    load,
    load_floor,
    product,
    residue,
    resolution,
    search,
    verify,
)
from codes.constructions.stored_map import MapCode
from codes.files.floor_map import write_floor_map
from codes.files.map_file import write_map
from codes.kernels.compiled import LONG_BATCH

MAKERS = {
    "braid": braid,
    "residue": residue,
    "product": product,
    "search": lambda grid: search(grid, effort=0.02),
}


@pytest.fixture
def grid(tmp_path):
    return load_floor(write_ros_map(tmp_path, two_rooms(), origin=[-3.0, 20.0, 0.0]), 0.4, (2, 2))


@st.composite
def random_codes(draw):
    grid = draw(floors(longest=5, widest=2))
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    return MapCode(grid, rng.integers(draw(st.integers(2, 12)), size=grid.size))


def assert_decodes_as_brute_force(code, repeats=1):
    table = brute.remnants(code.grid, code.color_map())
    # What only a position that does not exist would show must fit nowhere.
    asked = list(brute.remnants(code.grid.rectangle, code.box_colors))
    rows = [[*rest, *[-1] * (code.grid.volume - len(rest))] for rest in asked]
    found = code.decode(rows * repeats)
    for rest, position, count in zip(asked, found.positions, found.candidates, strict=False):
        ways = table.get(rest, {})
        assert count == len(ways)
        assert tuple(position) == min(ways, key=lambda x: (-ways[x], x), default=(-1, -1))
    for rest, row in list(zip(asked, rows, strict=True))[::7]:
        assert list(map(tuple, code.candidates(row).tolist())) == sorted(table.get(rest, ()))


@given(random_codes())
def test_decoding_knows_only_the_positions_that_exist(code):
    assert_decodes_as_brute_force(code)


@given(random_codes())
def test_verify_and_resolution_know_only_the_positions_that_exist(code):
    grid, verdict = code.grid, verify(code)
    blocks = brute.blocks(grid, code.color_map())
    assert verdict.distinguishable == brute.distinguishable(grid, code.color_map())
    assert all(sorted(blocks[a]) == sorted(blocks[b]) for a, b in verdict.collisions)
    assert verdict.colors == len(set().union(*blocks.values()))
    table = brute.remnants(grid, code.color_map())
    groups = [ways for rest, ways in table.items() if len(rest) == grid.volume - 1]
    pairs = (pair for group in groups for pair in itertools.product(group, repeat=2))
    assert resolution(code, 1) == pytest.approx(max(brute.distance(grid, *pair) for pair in pairs))


@pytest.mark.parametrize("kind", MAKERS)
def test_every_kind_is_a_code_on_the_floor_and_is_saved_with_it(grid, kind, tmp_path):
    made = MAKERS[kind](grid)
    made.save(tmp_path / "code.json")
    for plan in tmp_path.glob("plan.*"):
        plan.unlink()
    code = load(tmp_path / "code.json")
    assert (code.kind, code.grid, code.grid.floor.notes) == (kind, grid, grid.floor.notes)
    assert code.file_text() == made.file_text() and json.loads(code.file_text())["version"] == 2
    np.testing.assert_array_equal(code.color_map(), made.color_map())
    np.testing.assert_array_equal(code.color_map() >= 0, grid.installed)
    assert brute.distinguishable(grid, code.color_map())
    assert_decodes_as_brute_force(code, repeats=LONG_BATCH // 100 + 1)
    assert pickle.loads(pickle.dumps(code.grid)) == grid
    with pytest.raises(InputError, match="does not exist on this floor"):
        code.encode(np.argwhere(~grid.allowed)[:1])


def test_a_code_without_a_floor_keeps_the_first_format():
    assert braid(Grid((24, 24), (2, 2)), g=2, q=brute.FIGURE_1_Q).file_text() == (
        '{\n  "format": "braidtrack-code",\n  "version": 1,\n  "kind": "braid",\n'
        '  "size": [24, 24],\n  "block": [2, 2],\n  "topology": "cyclic",\n  "n_colors": 40,\n'
        '  "parameters": {"construction": "unitary", "g": [2, 2], '
        '"q": [[3, 2, 1, 1], [1, 1, 2, 3]], "band": [false, false], "marks": [[], []]}\n}\n'
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"spacing": 0}, "floor.spacing"),
        ({"yaw": "north"}, "floor.yaw"),
        ({"free": {"shape": [4, 4], "bits": "?"}}, "floor.free is damaged"),
        ({"free": {"shape": [10**6, 10**6], "bits": ""}}, "floor.free is past the limit"),
        ({"allowed": {"shape": [2, 4], "bits": "eJz7DwABAAEA"}}, "a floor of 2x4 positions"),
    ],
)
def test_a_damaged_floor_in_a_code_file_is_refused(grid, tmp_path, change, cause):
    content = json.loads(product(grid).file_text())
    content["floor"] |= change
    (tmp_path / "code.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=f"code.json: {cause}"):
        load(tmp_path / "code.json")


def test_a_stored_floor_keeps_its_meaning(tmp_path):
    """Two by four flags, 1101 0111, with a sensor every 2 m from (10, 20)."""
    raster = {"shape": [2, 4], "bits": "eJy7DgAA2ADY"}
    floor = {"spacing": 2, "resolution": 2, "origin": [10, 20], "yaw": 0, "corner": [-0.5, -0.5]}
    content = {
        **{"format": "braidtrack-code", "version": 2, "kind": "file", "topology": "flat"},
        **{"size": [2, 4], "block": [1, 1], "n_colors": 8},
        "parameters": {"construction": "map", "colors": list(range(8))},
        "floor": floor | {"notes": [], "allowed": raster, "free": raster},
    }
    (tmp_path / "code.json").write_text(json.dumps(content))
    code = load(tmp_path / "code.json")
    assert code.color_map().tolist() == [[0, 1, -1, 3], [-1, 5, 6, 7]]
    assert code.grid.floor.to_meters([1, 3]).tolist() == [12, 26]


@pytest.fixture
def lines(grid, tmp_path):
    write_floor_map(tmp_path / "map.csv", product(grid).color_map(), grid.floor)
    return (tmp_path / "map.csv").read_text().splitlines()


def test_the_map_puts_each_installed_sensor_on_a_free_pixel(grid, lines):
    rows = list(csv.DictReader(lines))
    assert lines[0] == "x0,x1,color,x_m,y_m" and len(rows) == grid.n_installed
    for row in rows:
        x, y = float(row["x_m"]), float(row["y_m"])
        assert two_rooms()[41 - int((y - 20) / 0.1), int((x + 3) / 0.1)] > 0
        assert (x, y) == pytest.approx((-2.75 + 0.4 * int(row["x0"]), 20.25 + 0.4 * int(row["x1"])))


@pytest.mark.parametrize(
    "resave",
    [
        lambda lines: lines,
        lambda lines: [lines[0], *lines[:0:-1]],
        lambda lines: [line.replace(",", ";").replace(".", ",") for line in lines],
        lambda lines: [line.rsplit(",", 2)[0] for line in lines],
        lambda lines: ["\t".join(["note", *line.split(",")[::-1]]) for line in lines],
    ],
)
def test_the_map_loads_back(grid, lines, tmp_path, resave):
    (tmp_path / "map.csv").write_text("\r\n".join(resave(lines)), "utf-8-sig")
    code = load(tmp_path / "map.csv", floor=grid)
    assert code.grid == grid
    np.testing.assert_array_equal(code.color_map(), product(grid).color_map())


def test_a_map_with_named_colors(grid, lines, tmp_path):
    rows = [line.split(",") for line in lines[1:]]
    named = [f"{x0},{x1},led{color},{x},{y}" for x0, x1, color, x, y in rows]
    (tmp_path / "map.csv").write_text("\n".join([lines[0], *named]))
    code = load(tmp_path / "map.csv", floor=grid)
    colors = code.colors_at([[int(row[0]), int(row[1])] for row in rows])
    assert [code.color_names[color] for color in colors] == [f"led{row[2]}" for row in rows]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda lines: [lines[0], *lines[3:]], r"lacks sensor \(0, 0\) and 1 more"),
        (lambda lines: [*lines[:3], *lines[2:]], r"line 4: sensor \(0, 1\) is repeated"),
        (lambda lines: [lines[0], "99,0,1,0,0"], r"line 2: sensor \(99, 0\) is off the"),
        (lambda lines: [lines[0], "2,5,1,0,0"], r"line 2: sensor \(2, 5\) is not installed"),
        (lambda lines: [lines[0], "0,0,1,-2.35,20.25"], r"on this floor at \(-2.75, 20.25\)"),
        (lambda lines: [lines[0], "0,0,,-2.75,20.25"], "line 2: in column 3"),
        (lambda lines: ["x_m,y_m,color", "1,1,1"], "has the columns x0,x1,color,x_m,y_m"),
    ],
)
def test_a_map_that_is_not_of_this_floor_is_refused(grid, lines, tmp_path, damage, cause):
    (tmp_path / "map.csv").write_text("\n".join(damage(lines)))
    with pytest.raises(InputError, match=f"map.csv.*{cause}"):
        load(tmp_path / "map.csv", floor=grid)


def test_the_map_without_its_plan_says_what_it_needs(lines, tmp_path):
    with pytest.raises(InputError, match="opens only with its plan"):
        load(tmp_path / "map.csv", (2, 2), "flat")


def test_files_for_the_whole_rectangle_are_cut_to_the_floor(grid, tmp_path):
    whole = product(grid.rectangle)
    whole.save(tmp_path / "code.json")
    write_map(tmp_path / "long.csv", whole.color_map())
    np.savetxt(tmp_path / "matrix.csv", whole.color_map(), "%d", ",")
    for name in ("code.json", "long.csv", "matrix.csv"):
        cut = load(tmp_path / name, floor=grid).color_map()
        np.testing.assert_array_equal(cut, np.where(grid.installed, whole.color_map(), -1))


def test_a_code_for_another_floor_of_the_same_size_is_refused(grid, tmp_path):
    product(grid).save(tmp_path / "code.json")
    pixels = two_rooms()
    pixels[33, 40] = 0
    other = load_floor(write_ros_map(tmp_path, pixels, origin=[-3.0, 20.0, 0.0]), 0.4, (2, 2))
    assert other.size == grid.size
    with pytest.raises(InputError, match="is for another floor"):
        load(tmp_path / "code.json", floor=other)
