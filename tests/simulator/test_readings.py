import io
import os
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given
from hypothesis import strategies as st

from codes.errors import InputError
from simulator.inputs.readings import LONGEST_LINE, Reading, read_readings


def read(content, names=None):
    stream = io.BytesIO(content if isinstance(content, bytes) else content.encode())
    return [reading for batch in read_readings(stream, "in.csv", 10, names) for reading in batch]


@pytest.mark.parametrize(
    "content",
    [
        "frame,colors\n0,3 0 9\n1,\n2,5\n",
        "0,3 0 9\n1,\n2,5",
        "0;3 0 9\r1;\r2;5\r",
        "0\t3 0 9\n1\n2\t5\n",
        "frame,\tcolors\n0,\t3 0 9\n1,\t\n2,5\t\n",
        "frame colors\n0 3 0 9\n1\n2 5\n",
        'Run,3\nHall B,\n,\n"Frame", "COLOURS"\n0," 3.0\xa00  9 ",\n# pause\n1.0,""\n2,5,,\n',
        "sep=;\ncolors;note;frame\n3 0 9;a, b;0\n;;1\ncolors;note;frame\n5;;2\n",
        "# time,frame,colors\n0.5,0,3 0 9\n0.6,1,\n0.7,2,5\n",
        "frame,colors\r\n0,3 0 9\r\n1,\r\n2,5\r\n".encode("utf-16"),
    ],
)
def test_layouts(content):
    assert [r[1:] for r in read(content)] == [
        ("0", (3, 0, 9), None),
        ("1", (), None),
        ("2", (5,), None),
    ]


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (b"1,10", 'unknown color "10"; use 0 to 9'),
        (b"1,-1", "unknown color"),
        (b"1,2.5", "unknown color"),
        (b"1,red", "unknown color"),
        (b"1,2,3", "separate colors by spaces"),
        (b'1,"3,0"', "separate colors by spaces"),
        (b'1,"2 3', "quote is never closed"),
        (b",2 3", "where the frame belongs"),
        (b"junk", "not a reading"),
        (b"1 2 3", "not a reading"),
        (b"Total,", "not a reading"),
        (b"1,\xff\xfe\x81", "unknown encoding"),
        (b"\x81\x00,1", "unreadable bytes"),
        pytest.param(b"\0" * 500, "not a reading", id="noise"),
        pytest.param(b"1," + b"2 " * LONGEST_LINE, "more than 100,000", id="overlong"),
    ],
)
def test_a_bad_line_spoils_only_itself(bad, cause):
    first, second, third = read(b"0,1\n" + bad + b"\n2,3 4\n")
    assert (first, third) == (Reading(1, "0", (1,), None), Reading(3, "2", (3, 4), None))
    assert (second.line, second.colors) == (2, ())
    assert cause in second.problem


def test_prose_without_a_header_below_it_is_a_bad_line():
    assert [(r.line, r.problem is None) for r in read("junk\n0,1\n")] == [(1, False), (2, True)]
    assert [r.problem is None for r in read("Hall B,\n0,1\n")] == [False, True]
    assert [r.problem is None for r in read("colors\n1 2\n3\n")] == [False] * 3


def test_odd_white_space_is_a_blank_line():
    assert read('\x0c\nframe colors\n\u2028\n""\n') == []


def test_names():
    good, number = read("a,RED light_blue red\nb,1\n", names=("light_blue", "red"))
    assert good == Reading(1, "a", (1, 0, 1), None)
    assert 'unknown color "1"' in number.problem


def test_a_workbook_is_refused():
    with pytest.raises(InputError, match=r"in\.csv: this is a spreadsheet"):
        read(b"PK\x03\x04")


@pytest.mark.parametrize("ending", [b"\n", b"\r\n", b"\r"])
def test_a_live_pipe_gets_an_answer_per_line(ending):
    out, into = os.pipe()
    with (
        os.fdopen(out, "rb") as stream,
        ThreadPoolExecutor(1) as pool,
        os.fdopen(into, "wb", buffering=0) as pipe,
    ):
        batches = read_readings(stream, "pipe", 10)
        for line, (text, colors) in enumerate([(b"0,", ()), (b"x", ()), (b"2,4 5", (4, 5))], 1):
            pipe.write(text + ending)
            (reading,) = pool.submit(next, batches).result(timeout=5)
            assert (reading.line, reading.colors) == (line, colors)


def test_a_large_file_is_read_in_batches():
    stream = io.BytesIO(b"1,2\n" * 200_000)
    assert len(next(read_readings(stream, "big.csv", 10))) <= 4096
    assert stream.tell() < 200_000


@given(st.lists(st.lists(st.integers(0, 9), max_size=5), max_size=8), st.sampled_from(",;\t"))
def test_what_is_written_is_read(frames, delimiter):
    text = "".join(f"{i}{delimiter}{' '.join(map(str, lit))}\n" for i, lit in enumerate(frames))
    assert read(text) == [Reading(i + 1, str(i), tuple(lit), None) for i, lit in enumerate(frames)]


@given(st.binary(max_size=40))
def test_any_bytes_leave_the_next_line_intact(noise):
    assert read(b"frame,colors\n" + noise + b"\n7,1 2\n")[-1][1:] == ("7", (1, 2), None)


@pytest.mark.parametrize(
    "lists",
    [
        ('"[3, 0, 9]"', "[]", "[5]"),
        ("[3,0,9]", '"[]"', "[ 5]"),
        ("(3, 0, 9)", "()", '"(5,)"'),
        ("{3, 0, 9}", "set()", "[5.]"),
        ('"[np.int64(3), np.int64(0), np.int64(9)]"', "array([], dtype=int64)", "array([5])"),
        ("[3 0 9]", "c()", '["5"]'),
    ],
)
@pytest.mark.parametrize("form", ["{n},{}", "{n};{}", "{n}\t{}"])
@pytest.mark.parametrize("header", [True, False])
def test_lists_of_colors(lists, form, header):
    lines = [form.format("colors", n="frame")] * header
    lines += [form.format(colors, n=n) for n, colors in enumerate(lists)]
    found = [reading[1:] for reading in read("\n".join(lines))]
    assert found == [("0", (3, 0, 9), None), ("1", (), None), ("2", (5,), None)]


def test_a_list_of_names():
    names = ("(none)", "light_blue", "red")
    assert [r.colors for r in read("0,['red', 'Light Blue']\n1,(none)", names)] == [(2, 1), (0,)]


@pytest.mark.parametrize("stamp", ["{} -> ", "{} > ", "[{}] "])
@pytest.mark.parametrize("day", ["10:41:0", "2025-03-01 10:41:0"])
def test_a_serial_monitors_time_is_the_frame(stamp, day):
    sent = ["Booting", "3 0 9", "", "[5, 1]"]
    banner, *found = read(
        "".join(stamp.format(f"{day}{n}.112") + f"{s}\n" for n, s in enumerate(sent))
    )
    assert banner.problem
    assert [reading[1:] for reading in found] == [
        (f"{day}{n}.112", colors, None) for n, colors in enumerate([(3, 0, 9), (), (5, 1)], 1)
    ]


def test_a_senders_own_frame_numbers_are_not_taken_for_colors():
    assert read("10:41:07.112 -> 7,3 0")[0].colors == (3, 0)
    (reading,) = read("10:41:07.001 -> frame colors\n10:41:07.112 -> 7 3 0")
    assert (reading.frame, reading.colors) == ("7", (3, 0))
