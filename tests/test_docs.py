"""The manual's examples run and print what it says, and its references match the product."""

import doctest
import json
import re
import tomllib
from functools import reduce
from pathlib import Path

import pytest
import typer.main
from scenes import scenario, settings

import codes
import simulator
from simulator.cli.app import app
from simulator.scenario.schema import IS_TABLE, ColorLoss, Outage

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "results/reference/README.md"]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def text_of(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def examples(page):
    blocks = BLOCK.findall(page.read_text("utf-8"))
    return [block for block in blocks if block[1] or block[0] in ("pycon", "python", "console")]


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples(page, cli, no_pictures):
    names = {}
    for language, file_name, body in examples(page):
        if file_name:
            Path(file_name).write_text(body, "utf-8")
            assert language != "toml" or simulator.load_scenario(file_name).points
        elif language == "python":
            exec(body, names)
        elif language == "pycon":
            session = doctest.DocTestParser().get_doctest(body, names, page.name, None, 0)
            complaints = []
            doctest.DocTestRunner().run(session, out=complaints.append, clear_globs=False)
            assert not complaints, "".join(complaints)
            names = session.globs
        else:
            for step in body.split("$ braidtrack ")[1:]:
                line, _, shown = step.partition("\n")
                words, _, expected = line.partition("  # exit status ")
                status, out, _ = cli(words)
                assert status == int(expected or 0)
                assert not shown or doctest.OutputChecker().check_output(shown, out, LOOSELY), out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target in re.findall(r"]\((.+?)\)", BLOCK.sub("", page.read_text("utf-8"))):
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings]
            assert anchor in slugs, target


def test_the_scenario_reference_has_every_key_with_its_default():
    listed = dict(re.findall(r"^\| `([\w.]+)` \|(.*?)\|.*\|$", text_of("scenarios.md"), re.M))
    assert set(listed) == {key for key, is_table in IS_TABLE.items() if not is_table}
    plain = settings()
    spells = {"outage": Outage(corner=0, size=1), "color_loss": ColorLoss(color=0)}
    plain = plain.model_copy(update={"faults": plain.faults.model_copy(update=spells)})
    for key, shown in listed.items():
        *path, name = key.split(".")
        field = type(reduce(getattr, path, plain)).model_fields[name]
        default = None if field.is_required() else json.loads(json.dumps(field.default))
        value = tomllib.loads(f"value = {shown}")["value"] if shown.strip() else None
        assert default in (value, [] if value is None else [value]), key


def test_every_option_is_documented():
    sections = {part.split()[0]: part for part in text_of("commands.md").split("\n## ")[1:]}
    commands = typer.main.get_command(app).commands
    assert list(sections) == list(commands)
    for name, command in commands.items():
        options = [word for option in command.params for word in option.opts if word[0] == "-"]
        assert [option for option in options if option not in sections[name]] == []


def test_every_public_name_and_column_is_documented():
    api, formats = text_of("python.md"), text_of("formats.md")
    names = [*codes.__all__, *simulator.__all__]
    assert [name for name in names if not re.search(rf"`{name}[`(]", api)] == []
    columns = simulator.run(scenario(trials=1)).summary.columns
    assert [column for column in columns if f"`{column}`" not in formats] == []
