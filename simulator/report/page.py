"""report.html: one file that needs nothing else."""

from base64 import b64encode
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from codes.files.saving import replacing
from simulator.report.figures import Picture, write_curves, write_maps
from simulator.report.tables import difference_table, summary_table
from simulator.results.results import Results


def write_report(results: Results, folder: Path) -> None:
    """Draw every picture into the folder, and the page that holds them."""
    templates = Environment(
        loader=PackageLoader("simulator.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    page = templates.get_template("page.html").render(
        record=results.record,
        finding=results.finding,
        curves=list(map(_embedded, write_curves([results], folder))),
        maps=list(map(_embedded, write_maps(results, folder))),
        summary=summary_table(results),
        differences=difference_table(results),
    )
    with replacing(folder / "report.html") as draft:
        draft.write_text(page, encoding="utf-8", newline="\n")


def _embedded(picture: Picture) -> tuple[str, str]:
    return b64encode(picture.path.read_bytes()).decode(), picture.caption
