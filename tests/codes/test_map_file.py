import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from codes import limits
from codes.errors import InputError
from codes.files.map_file import read_map, write_map

MAP = [[3, 0, 7], [1, 1, 2]]
ROWS = "0,0,3\n0,1,0\n0,2,7\n1,0,1\n1,1,1\n1,2,2\n"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("maps") / "map.csv"


@pytest.fixture(scope="module")
def read(path):
    def read(text, ndim=None):
        path.write_bytes(text.encode())
        color_map, names = read_map(path, ndim)
        assert color_map.dtype == np.int32
        return (color_map.tolist(), names) if names else color_map.tolist()

    return read


@pytest.mark.parametrize(
    "text",
    [
        "x0,x1,color\n" + ROWS,
        "Floor 2,,\n,,\n Row , Col , COLOUR ,\n" + ROWS,
        "# x0 x1 color\n" + ROWS,
        "x0,x1,color\n" + ROWS.replace("1,0,1", "x0,x1,color\n1,0,1"),
        'color;note;X1;X0\n2,0;"a;\nb";2;1\n1;5" high;1;1\n1;;0;1\n7;;2;0\n0;;1;0\n3;;0;0\n',
        "3,0,7\n1,1,2\n",
        "Figure 1, left\n3.0,0.0,7.0,\n1,1,2,\n",
        "3.000e+00 0.000e+00 7.000e+00\n1 1 2\n",
        ",,,,\n,,3,0,7\n,,1,1,2\n",
        ",0,1,2\n0,3,0,7\n1,1,1,2\n",
    ],
)
def test_layouts(read, text):
    assert read(text) == read(text, ndim=2) == MAP


def test_the_block_tells_what_a_single_row_or_column_is(read):
    assert read("4,5,6") == read("4\n5\n6", 1) == read("color\n4\n5\n6") == [4, 5, 6]
    assert read("4,5,6", 2) == [[4, 5, 6]]
    assert read("4\n5\n6", 2) == [[4], [5], [6]]
    with pytest.raises(InputError, match=r"is 2-D \(2x3\) but the block is 1-D"):
        read("3,0,7\n1,1,2\n", 1)


def test_names_are_numbered_alphabetically_in_any_layout(read):
    expected = ([[2, 0], [1, 2]], ("c2", "c10", "light_blue"))
    assert read("Lobby\nLight Blue,c2\nC10,LIGHT_BLUE\n") == expected
    assert read("x0,x1,color\n1,0,c10\n1,1,light blue\n0,1,C2\n0,0,light blue\n") == expected


def test_hex_colors_are_not_comments(read):
    text = "# a map\n#FF0000,#00f\n#00f,#ff0000\n"
    assert read(text) == ([[1, 0], [0, 1]], ("#00f", "#ff0000"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x0,x1,color\n" + ROWS.replace("0,1,0\n", ""), "2x3 map is missing sensor (0, 1);"),
        ("x0,x1,color\n" + ROWS + "0,1,5", "line 8: sensor (0, 1) is repeated from line 3"),
        ("x0,color\n1,5\n2,6\n", "line 2: coordinates start at 1"),
        ("x0,x1,color\n0,0,1\n99999,99999,1", "line 3: sensor (99999, 99999) makes the map"),
        ("x0,x2,color\n0,0,1", "line 1: there is no column x1"),
        ("x0,color,Color\n0,1,2", 'two columns are named "color"'),
        ("x0,color\n", "a header but no data"),
        ("0,4\nx0,color\n1,5", "line 1: data above the header"),
        ("a,b,c\n" + ROWS, "line 1: this looks like a header"),
        ("a,b,c\n" + "red,blue,red\n" * 3, "line 1: this looks like a header"),
        ("0,1,2,3\n" + "5,6,7,8\n" * 4, "line 1: this looks like a header"),
        (ROWS, "put the header x0,x1,color above it"),
        ("1,2,3\n4,5\n", "line 2: in column 3, an empty cell"),
        (",2,3\n", "line 1: in column 1, an empty cell"),
        ("1,2\n3,O\n", 'line 2: in column 2, "O" and "1" mix color names and numbers'),
        ("O,2\n3,1\n", "line 1"),
        ("red,n/a\n", '"n/a" where a color belongs'),
        ("1,-2\n", '"-2" is not a whole number'),
        ("1,2.5\n", '"2.5" is not a whole number'),
        (f"1,{limits.MAX_COLORS}\n", "from 0 to 4,194,303"),
    ],
)
def test_mistakes_are_named(read, text, message):
    with pytest.raises(InputError, match=r"map\.csv.*" + re.escape(message)):
        read(text)


def test_size_limit(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ENUMERATED_SENSORS", 5)
    for text in ("3,0,7\n1,1,2\n", "x0,x1,color\n" + ROWS):
        with pytest.raises(InputError, match="more than 5 sensors"):
            read(text)


@given(arrays(np.int32, array_shapes(max_dims=4, max_side=4), elements=st.integers(0, 2**22 - 1)))
def test_round_trip(path, color_map):
    write_map(path, color_map)
    back, names = read_map(path, color_map.ndim)
    assert names is None
    np.testing.assert_array_equal(back, color_map, strict=True)


def test_round_trip_across_batches(path):
    color_map = np.arange(40_000, dtype=np.int32).reshape(200, 200).T
    write_map(path, color_map)
    np.testing.assert_array_equal(read_map(path)[0], color_map)


def test_names_round_trip_and_stay_text(path):
    names = ("=cmd()", 'a,"b"', "grün")
    write_map(path, np.array([2, 0, 1], np.int32), names)
    assert path.read_text("utf-8-sig") == 'x0,color\n0,grün\n1,\'=cmd()\n2,"a,""b"""\n'
    color_map, back = read_map(path)
    assert (color_map.tolist(), back) == ([2, 0, 1], names)


def test_unwritable_path(tmp_path):
    with pytest.raises(InputError, match="cannot be written"):
        write_map(tmp_path, np.zeros(2, np.int32))


@given(st.lists(st.sampled_from([*'01,;\t \n\n"#.-', "x0", "color", "red"]), max_size=25))
def test_any_text_gives_a_map_or_a_message(read, pieces):
    with suppress(InputError):
        read("".join(pieces))
