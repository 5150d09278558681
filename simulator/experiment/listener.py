"""How a run reports its progress. The library prints nothing itself."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from codes.constructions.annealing import Progress
    from simulator.results.results import Results


class Listener:
    """Hears nothing; the command line overrides it."""

    def note(self, text: str) -> None:
        """Something that the user should know."""

    def searching(self, progress: "Progress") -> None:
        """A searched code is being found."""

    def working(self, task: str, done: int = 0, total: int = 0) -> None:
        """The run is busy with `task`. If its size is known, `done` of `total` steps are behind."""

    def finished(self, results: "Results") -> None:
        """The numbers are known and saved. The frame log and the pictures are still to come."""


class NoteKeeper(Listener):
    """Passes on what it hears while a run is planned, and keeps each note once for the report."""

    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self.notes: list[str] = []

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
            self._listener.note(text)

    def searching(self, progress: "Progress") -> None:
        self._listener.searching(progress)
