"""The look that all pictures share."""

import io
import textwrap
import warnings
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from codes.files.saving import replacing
from simulator.report.fonts import add_fallback_fonts, texts_in, warn_of_boxes

# From the color-blind safe palette of Okabe and Ito.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
DASHES: tuple[Any, ...] = ("-", "--", ":", "-.")
_MOST_LEGEND_ENTRIES, _DPI = 18, 150
# `warn_of_boxes` has one warning for all the missing glyphs.
_HARMLESS = "Glyph .* missing|.*collapsed to zero"
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

_AXIS_NAMES = {
    "faults.erasure": "Chance that a lit LED is missed in a frame",
    "faults.missing": "Symbols missing in each frame",
    "faults.dead": "Chance that an LED is dead",
    "faults.stuck": "Chance that an LED is stuck on",
    "faults.misread": "Chance that a color is misread",
    "faults.hue_noise": "Noise in hue (share of the color circle)",
    "faults.lifetime": "Mean LED lifetime (frames)",
    "faults.repair_time": "Mean time of a repair (frames)",
    "faults.crew": "Size of the repair crew",
    "objects.count": "Objects",
    "objects.arrival_rate": "Arrivals per frame",
    "observer.speed": "Assumed speed (cells per frame)",
    "observer.hypotheses": "Cap on hypotheses",
    "code.colors": "Colors",
    "sweep.frames": "Frames in a trial",
    "sweep.trials": "Trials",
}


def axis_name(key: str) -> str:
    return _AXIS_NAMES.get(key, key)


def literal(text: str, width: int = 60) -> str:
    """A user's text, which Matplotlib will neither read as a formula nor hide from a legend."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    wrapped = textwrap.fill(printable, width, max_lines=3).replace("$", r"\$")
    return " " * wrapped.startswith("_") + wrapped


def new_figure(width: float = 6.4, height: float = 4.2) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def given_or_new(ax: Axes | None) -> Axes:
    """A new Axes comes from pyplot, so that a notebook shows it."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


class _PlainLogLabels(LogFormatter):
    """Labels the usual ticks without Matplotlib's formulas, which are slow to set."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        if not super().__call__(x, pos):
            return ""
        if 1e-3 <= x < 1e6:
            return f"{x:,g}"
        factor, exponent = f"{x:e}".split("e")
        power = "10" + str(int(exponent)).translate(_RAISED)
        return power if float(factor) == 1 else f"{float(factor):g}\N{MULTIPLICATION SIGN}{power}"


def logarithmic_y(ax: Axes) -> None:
    ax.set_yscale("log")
    ax.yaxis.set_major_formatter(_PlainLogLabels())
    ax.yaxis.set_minor_formatter(_PlainLogLabels())


def dress(ax: Axes, x_name: str, y_name: str, entries: list[tuple[Any, str]] | None = None) -> None:
    ax.set(xlabel=x_name, ylabel=y_name)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)
    if entries and len(entries) <= _MOST_LEGEND_ENTRIES:
        handles, labels = zip(*entries, strict=True)
        beside: dict[str, Any] = (
            {"loc": "upper left", "bbox_to_anchor": (1, 1)} if len(entries) > 6 else {}
        )
        ax.legend(handles, labels, fontsize="small", framealpha=0.85, edgecolor="none", **beside)
    if legend := ax.get_legend():
        add_fallback_fonts(legend)


def lay_out(figure: Figure) -> None:
    """Fix the layout for every format. Saving would otherwise draw each file twice to find it."""
    if engine := figure.get_layout_engine():
        figure.set_dpi(_DPI)
        FigureCanvasAgg(figure)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", _HARMLESS)
            engine.execute(figure)
        with rc_context({"figure.autolayout": False, "figure.constrained_layout.use": False}):
            figure.set_layout_engine(None)


def render(figure: Figure, suffix: str) -> bytes:
    """The content of a picture's file of the type `suffix`, such as "png"."""
    content, undated = io.BytesIO(), {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
    # Publishers ask for TrueType fonts in a PDF, but a fallback font may not be one.
    plain = suffix != "pdf" or all(len(text.get_fontfamily()) == 1 for text in texts_in(figure))
    with rc_context({"pdf.fonttype": 42 if plain else 3}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", _HARMLESS)
        figure.savefig(content, dpi=_DPI, format=suffix, metadata=undated.get(suffix))
    return content.getvalue()


def save(figure: Figure, path: Path) -> None:
    warn_of_boxes(add_fallback_fonts(figure))
    content = render(figure, path.suffix[1:].lower())
    with replacing(path) as draft:
        draft.write_bytes(content)
