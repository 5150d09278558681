"""From a figure to the bytes of a file."""

import io
import warnings
from pathlib import Path

from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from codes.files.saving import replacing
from simulator.report.fonts import add_fallback_fonts, texts_in, warn_of_boxes

_DPI = 150
# `warn_of_boxes` has one warning for all the missing glyphs.
_HARMLESS = "Glyph .* missing|.*collapsed to zero"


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
