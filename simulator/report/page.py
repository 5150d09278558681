"""report.html: one file that needs nothing else."""

from base64 import b64encode
from contextlib import suppress
from hashlib import sha256
from io import BytesIO
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from PIL import Image

from codes.files.saving import replacing
from simulator.report.figures import Mapper, Picture, is_curve, unused_files, write_pictures
from simulator.report.tables import MEANINGS, difference_table, summary_table
from simulator.results.results import Results

# A wider picture's lettering would be too small in half a row.
_HALF_ROW_PIXELS = 1300


def write_report(results: Results, folder: Path, mapper: Mapper = map) -> None:
    """Draw every picture into the folder, and the page that holds them.

    `mapper` is like `map`, and may share the drawing among processes.
    """
    pictures, path = write_pictures(results, folder, mapper), folder / "report.html"
    templates = Environment(
        loader=PackageLoader("simulator.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    page = templates.get_template("page.html").render(
        record=results.record,
        statements=results.statements,
        meanings=MEANINGS,
        curves=[_embedded(picture) for picture in pictures if is_curve(picture)],
        maps=[_embedded(picture) for picture in pictures if not is_curve(picture)],
        summary=summary_table(results),
        differences=difference_table(results),
        digests=[_digest(picture.files["pdf"]) for picture in pictures if "pdf" in picture.files],
    )
    _remove_outdated(unused_files(pictures, folder), path)
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8", newline="\n")


def _embedded(picture: Picture) -> tuple[str, str, bool]:
    """Its data, its caption, and whether it is so wide that it needs a row of its own."""
    width = Image.open(BytesIO(picture.files["png"])).width
    return b64encode(picture.files["png"]).decode(), picture.caption, width > _HALF_ROW_PIXELS


def _digest(content: bytes) -> str:
    return sha256(content).hexdigest()[:16]


def _remove_outdated(files: list[Path], old_page: Path) -> None:
    """Remove those that the old page proves ours: it holds each PNG, and each PDF's digest."""
    for file in files:
        with suppress(OSError):
            content, page = file.read_bytes(), old_page.read_bytes()
            if b'base64,%b"' % b64encode(content) in page or _digest(content).encode() in page:
                file.unlink()
