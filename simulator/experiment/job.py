"""One point of a sweep, with all that a worker needs to run its trials."""

import hashlib
import json
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from codes import Code
from codes.files.code_file import parse_code
from simulator.observer.assumptions import Assumptions
from simulator.scenario.schema import Settings
from simulator.world.replay import Scene
from simulator.world.setup import Extensions

MODEL = 2
"""Raise this with any change to what a trial gives, so that old trials are never mixed in."""

_parsed = lru_cache(maxsize=4)(parse_code)


@dataclass(frozen=True, eq=False)
class Job:
    settings: Settings
    code_text: str
    assumed: Assumptions
    scenes: tuple[Scene, ...]
    extensions: Extensions
    trials: int
    frames: int
    """The length of the longest trial."""
    content: dict[str, Any]
    """Everything that decides what a trial gives."""
    identity: str

    @property
    def code(self) -> Code:
        return _parsed(self.code_text)

    def scene(self, trial: int) -> Scene | None:
        return self.scenes[trial % len(self.scenes)] if self.scenes else None

    def frames_in(self, trial: int) -> int:
        scene = self.scene(trial)
        return scene.frames if scene else self.frames


def digest(content: object) -> str:
    data = content if isinstance(content, bytes) else json.dumps(content, sort_keys=True).encode()
    return hashlib.sha256(data).hexdigest()[:20]
