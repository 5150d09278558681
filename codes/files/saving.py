"""Writing a file so that a failure leaves the old one whole."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

_DRAFT = re.compile(r"\.draft-[0-9a-f]{8}-.*")
# A draft's name ends like its file's, for the suffix, and must not pass the limit on a name.
_KEPT_LETTERS = 40


def is_draft(path: Path) -> bool:
    """Whether `replacing` made this file. One is left behind only by a killed process."""
    return bool(_DRAFT.fullmatch(path.name))


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write to, which takes the place of `path` once it is complete.

    As with writing in place, a symbolic link is followed, and the old file's mode and owner stay.
    """
    if path.exists() and not path.is_file():
        yield path  # A pipe or a device cannot be replaced, and a folder fails with its own name.
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".draft-{uuid4().hex[:8]}-{path.name[-_KEPT_LETTERS:]}")
    try:
        if overwriting := target.exists():
            draft.touch(0o600)  # The content may be private.
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        if overwriting:
            _inherit(target, draft)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _inherit(old: Path, new: Path) -> None:
    """Give a file the group, owner and mode of another, as far as this user and disk allow."""
    if hasattr(os, "chown"):
        with suppress(OSError):
            status = old.stat()
            os.chown(new, -1, status.st_gid)
            os.chown(new, status.st_uid, -1)
    with suppress(OSError):
        shutil.copymode(old, new)
