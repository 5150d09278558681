"""The two ways a request can fail that are not bugs."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Input that is malformed, out of range or past a stated limit."""


class NoCodeError(Exception):
    """A well-formed request for which no code exists, or none was found."""


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put `place`, such as a file, in front of any refusal raised inside."""
    try:
        yield
    except (InputError, NoCodeError) as error:
        raise type(error)(f"{place}: {error}") from None


def suggestion(word: str, known: Iterable[str]) -> str:
    """The tail of a message about an unknown `word`.

    >>> suggestion("erasur", ["erasure", "dead"])
    'did you mean "erasure"?'
    """
    choices = list(known)
    close = get_close_matches(word.lower(), choices, n=1)
    return f'did you mean "{close[0]}"?' if close else f"choose from {', '.join(choices)}"
