import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codes.errors import InputError
from simulator.inputs.trajectories import read_trajectories

ROWS = "10,7,0.5,-1\n10,12,2,3\n12.5,7,1.5,4\n"
COLUMNS = ["time", "id", "x0", "x1"]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("walks") / "walk.txt"

    def read(text, ndim=2, columns=None):
        path.write_bytes(text.encode())
        found = read_trajectories(path, ndim, columns)
        assert (found.times.dtype, found.ids.dtype) == (np.float64, np.int64)
        return found.times.tolist(), found.ids.tolist(), found.points.tolist(), found.repeats

    return read


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("time,id,x0,x1\n" + ROWS, None),
        ("Walk 3\nTime (s), Track ID, X [m], Y [m]\n" + ROWS, None),
        ("# about\n\n# columns: t id x y\n" + ROWS, None),
        ("x over time\nt id x [m] y [m]\n" + ROWS.replace(",", " "), None),
        ("#PersID\tFrame\tX\tY\tZ\n12 10 2 3 9\n7.0 12.5 1.5 4 9\n7 10 0.5 -1 9\n", None),
        ("y;x;frame;time;id\n-1;0,5;1;10;p7\n3;2;1;10;p12\n4;1,5;2;12,5;p7\n", None),
        (ROWS, COLUMNS),
        ("Walk 3\nZeit,Wer,Ost,Nord\n" + ROWS, ["T", "PersID", "x", "y"]),
        ("a,10,7,0.5,-1\nb,10,12,2,3\nc,12.5,7,1.5,4\n", ["_", *COLUMNS]),
    ],
)
def test_layouts(read, text, columns):
    assert read(text, 2, columns) == ([0, 0, 2.5], [0, 1, 0], [[0.5, -1], [2, 3], [1.5, 4]], 0)


def test_one_track_and_its_repeated_time(read):
    assert read("# timestamp tx ty qx\n5 9 0 0\n1 2 0 0\n5 3 0 0\n", 1) == (
        [0, 4],
        [0, 0],
        [[2], [3]],
        1,
    )


@pytest.mark.parametrize("delimiter", [";", " "])
@pytest.mark.parametrize(
    ("first", "second", "gap"),
    [
        ("1311868163.9999", "1311868164.0033", 0.0034),
        ("1700000000000000001", "1700000000000000004", 3),
        ("-0.25", "1e0", 1.25),
        ("2024-02-28", "2024-03-01", 172_800),
        ("2024-03-01T10:00:00Z", "2024-03-01 12:00:01.5+02:00", 1.5),
        ("2024-03-01 10:00:00 UTC", "2024-03-01 10:00:00 -01:00", 3600),
        ("2024-03-01T10:00:00.000000001", "2024-03-01T10:00:00,000000003", 2e-9),
        ("2024/3/1 9:59", "01.03.2024 10:00:00", 60),
    ],
)
def test_times_are_exact(read, first, second, gap, delimiter):
    text = f"time{delimiter}x\n{second}{delimiter}2\n{first}{delimiter}1\n"
    assert read(text, 1) == ([0, gap], [0, 0], [[1], [2]], 0)


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        (ROWS, None, "line 1: no header names a time"),
        ("# time and x of walkers\n" + ROWS, None, "line 2: no header names a time"),
        ("t,x\n1,2", None, "line 1: the header has 1 of the grid's 2 axes"),
        ("t,x,y\n1,2,NaN", None, 'line 2: in column 3, "NaN" where a number belongs'),
        ("t,x,y\n1,,3", None, "line 2: in column 2, an empty cell"),
        ("t,x,y\n1,2,5,3,5", None, "line 2: 5 cells where the table has 3"),
        ("t,id,x,y\n1,,2,3", None, "where an id belongs"),
        ("t,x,y\n01/02/2024,2,3", None, "may have the day or the month first"),
        ("t,x,y\n2024-02-30,2,3", None, "is not a time"),
        ("t,x,y\n1e30,2,3", None, "too large for a time"),
        ("t,x,y\n5,2,3\n2024-02-03,2,3", None, "but the first time is a number"),
        ("t,x,y\n2024-02-03T10:00Z,2,3\n2024-02-03T11:00,2,3", None, "without a time zone"),
        ("oops,7,1,2\n" + ROWS, COLUMNS, 'line 1: in column 1, "oops" is not a time'),
        (ROWS, ["time", "x0", "x1"], "4 cells, but columns has 3 names"),
        (ROWS, ["tme", "id", "x0", "x1"], 'did you mean "time"?'),
        (ROWS, ["_", "id", "x0", "x1"], 'columns has no "time"'),
        (ROWS, ["time", "x0", "x0", "x1"], 'two columns are named "x0"'),
        (ROWS, ["time", "id", "x1", "x2"], "there is no column x0"),
        ("id,t,x,y\n" + ROWS, COLUMNS, 'column 1 is "id" in the header but "time" in columns'),
    ],
)
def test_mistakes_are_named(read, text, columns, message):
    with pytest.raises(InputError, match=r"walk\.txt.*" + re.escape(message)):
        read(text, 2, columns)


@given(
    st.lists(
        st.tuples(st.integers(-3, 3), st.sampled_from([2, 10, 11]), st.floats(-9, 9)),
        min_size=1,
        max_size=12,
    )
)
def test_rows_in_any_order_give_the_sorted_samples(read, samples):
    lowest = {(time, track): x for time, track, x in sorted(samples, reverse=True)}
    keys, tracks = sorted(lowest), sorted({track for _, track in lowest})
    assert read("t,id,x\n" + "".join(f"{t},{track},{x}\n" for t, track, x in samples), 1) == (
        [time - keys[0][0] for time, _ in keys],
        [tracks.index(track) for _, track in keys],
        [[lowest[key]] for key in keys],
        len(samples) - len(keys),
    )
