"""What the command prints, when, and to consoles and pipes that are not the usual ones."""

import io
import os
import subprocess
import sys
import time
from functools import partial

import pytest
from scenes import COMMAND

from codes import Grid, product
from codes.kernels.compiled import kernel
from simulator.cli import main, progress, second_core, terminal

SMALL = "compare --size 6x6 --set trials=2 --set frames=20 --workers 1"
SHARED_TASK = """
import os, time
def task(parent, flag, item):
    here, deadline = os.getpid() == parent, time.monotonic() + 100
    if item == 2 and not here:
        flag.touch()
        os._exit(1)
    while here and not flag.exists() and time.monotonic() < deadline:
        time.sleep(0.02)
    return item, here
"""


def test_a_console_without_unicode_gets_plain_signs(cli, no_pictures, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(sys, "stdout", console)
        patch.setattr(sys, "argv", ["braidtrack", *SMALL.split()])
        main()
    printed = console.buffer.getvalue().decode("cp1252")
    assert "braid - product" in printed and "\\" not in printed


def test_columns_line_up_with_wide_letters(capsys):
    terminal.print_table([["code", "n"], ["第三の", "1"]])
    assert capsys.readouterr().out == "  code  n\n------  -\n第三の  1\n\n"


def test_decode_ends_quietly_when_its_reader_has_had_enough(tmp_path):
    product(Grid((6, 6), (2, 2))).save(tmp_path / "code.json")
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([*COMMAND, "decode", tmp_path / "code.json"], **pipes) as process:
        assert process.stdout.readline().startswith(b"frame")
        process.stdout.close()
        messages = process.communicate(b"frame,colors\n0,1 2\n")[1]
    assert process.returncode == 0
    assert all(line.startswith(b"Compiling") for line in messages.splitlines())


def test_the_table_comes_before_the_pictures_which_come_even_if_nobody_reads_it(
    cli, monkeypatch, capsys
):
    before = []
    monkeypatch.setattr(
        "simulator.report.page.write_report", lambda *_: before.append(capsys.readouterr().out)
    )
    assert cli(SMALL)[:2] == (0, "") and "95% interval" in before[0]
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as unread, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", unread)
        assert cli(SMALL)[0] == 0 and len(before) == 2


def hear(capsys, words):
    deadline, heard = time.monotonic() + 60, ""
    while words not in heard:
        assert time.monotonic() < deadline, heard
        time.sleep(0.02)
        heard += capsys.readouterr().err


def test_a_long_wait_for_the_pictures_says_so(cli, monkeypatch, capsys):
    monkeypatch.setattr(progress, "_SECONDS_OF_SILENCE", 0.05)
    monkeypatch.setattr("simulator.report.page.write_report", lambda *_: hear(capsys, "Drawing"))
    assert cli(SMALL)[0] == cli("plot results/compare")[0] == 0


def test_compiling_is_named_while_it_lasts(monkeypatch, capsys, tmp_path):
    import numba

    monkeypatch.setattr(progress, "_SECONDS_OF_SILENCE", 0.05)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def slow():
        pass

    waits = [partial(hear, capsys, "Compiling")]

    @numba.extending.overload(slow)
    def _():
        while waits:
            waits.pop()()
        return lambda: 1

    with progress.showing_progress(None, bar=False) as listener:
        assert kernel(lambda: slow())() == 1
        listener.working("Counting", 1, 4)
        hear(capsys, "Counting (25%)")


def test_the_second_core_takes_its_share_and_what_it_fails_at_is_done_here(monkeypatch, tmp_path):
    monkeypatch.setattr(second_core, "_has_spare_core", lambda: True)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "shared_task.py").write_text(SHARED_TASK)
    task = partial(__import__("shared_task").task, os.getpid(), tmp_path / "died")
    with second_core.second_core():
        done = second_core.shared_map(task, [0, 1, 2, 3])
    assert done == [(0, True), (1, True), (2, True), (3, False)]
