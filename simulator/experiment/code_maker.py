"""The code that a scenario asks for: built, searched for or loaded, once for a whole sweep."""

from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from codes import Code, Grid, InputError, braid, load, product, residue, search, verify
from codes.constructions.stored_map import in_hue_order
from codes.files.floor_record import floor_record
from codes.grid import by, require_enumerable
from codes.verification import spell_position
from simulator.experiment.job import MODEL, digest
from simulator.experiment.listener import Listener
from simulator.experiment.storage.folder import Folder
from simulator.scenario.rules import blaming
from simulator.scenario.schema import CodeSettings, Settings


class MadeCode(NamedTuple):
    code: Code
    text: str
    """The content of its file."""
    digest: str


class CodeMaker:
    """Paths start at `base`. Every code made is saved in the results `folder`, if there is one."""

    def __init__(self, base: Path, listener: Listener, folder: Folder | None) -> None:
        self._base, self._listener, self._folder = base, listener, folder
        self._codes: dict[tuple[str, int], MadeCode] = {}

    def make(self, settings: Settings) -> MadeCode:
        given, grid = settings.code, settings.grid.build()
        if given.kind == "search" and given.seed is None:
            given = given.model_copy(update={"seed": settings.seed})
        request = digest([MODEL, _name(grid), given.model_dump(exclude={"label", "hue_step"})])
        if (request, 1) not in self._codes:
            with blaming("code.path" if given.path else "code.kind"):
                code = self._build(given, grid, request)
            self._codes[request, 1] = self._keep(code, request if given.kind == "search" else None)
        if (request, given.hue_step) not in self._codes:
            with blaming("code.hue_step"):
                code = in_hue_order(self._codes[request, 1].code, given.hue_step)
            self._codes[request, given.hue_step] = self._keep(code, None)
        return self._codes[request, given.hue_step]

    def _keep(self, code: Code, search_request: str | None) -> MadeCode:
        text = code.file_text()
        name = digest(text)
        if self._folder:
            self._folder.keep_code(name, text, search_request)
        return MadeCode(code, text, name)

    def _build(self, given: CodeSettings, grid: Grid, request: str) -> Code:
        if given.kind == "braid":
            shape = given.model_dump(
                include={"g", "q", "sub_blocks", "c", "generators", "tolerate"}
            )
            return braid(grid, **shape)
        if given.kind == "residue":
            return residue(grid, given.tolerate, given.colors)
        if given.path:
            return self._load(self._base / given.path, grid)
        require_enumerable(grid, f"simulating a {given.kind} code")
        if given.kind == "product":
            return product(grid)
        if self._folder and (earlier := self._folder.searched_code(request)):
            return earlier
        return search(
            grid,
            colors=given.colors,
            tolerate=given.tolerate,
            seed=given.seed or 0,
            effort=given.effort,
            progress=self._listener.searching,
        )

    def _load(self, path: Path, grid: Grid) -> Code:
        if grid.floor:
            code = load(path, floor=grid)
        else:
            code = (
                load(path)
                if path.suffix.lower() == ".json"
                else load(path, grid.block, grid.topology)
            )
        if code.grid != grid:
            raise InputError(f"{path} {_mismatch(code.grid, grid)}")
        if code.kind not in ("braid", "residue"):
            require_enumerable(grid, f"simulating a {code.kind} code")
        for pair in verify(code).collisions[:1]:
            first, second = map(spell_position, pair)
            self._listener.note(
                f"In {path.name}, positions {first} and {second} show the same colors."
            )
        return code


@lru_cache(maxsize=16)
def _name(grid: Grid) -> str:
    """Two floors of one size must not share a code."""
    return f"{grid} {digest(floor_record(grid.floor))}" if grid.floor else str(grid)


def _mismatch(stored: Grid, wanted: Grid) -> str:
    if stored.floor:
        return (
            f"is for a {by(stored.size)} floor at a spacing of {stored.floor.spacing:g} m; "
            "give the grid.floor and grid.spacing that it was designed for. "
            "The code file itself can be the grid.floor"
        )
    if stored.size == wanted.size:
        return f"is for a {stored}, but [grid] gives a {wanted}"
    return f"is {by(stored.size)}, but grid.size is {by(wanted.size)}"
