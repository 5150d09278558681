"""Display colors for a palette of any size, and a code's view in a notebook."""

import colorsys
from html import escape

from codes.code import Code
from codes.grid import lattice

_SHOWN_SIDE = 48


def swatch(color: int) -> str:
    """An RGB value for a color number; near numbers get far hues."""
    hue = (0.58 + color * 0.381966) % 1
    lightness = (0.55, 0.72, 0.42)[color % 3]
    red, green, blue = colorsys.hls_to_rgb(hue, lightness, 0.68)
    return f"#{round(red * 255):02x}{round(green * 255):02x}{round(blue * 255):02x}"


def code_html(code: Code) -> str:
    """The code's description above the corner of its map."""
    shown = tuple(
        min(side, _SHOWN_SIDE) if axis < 2 else 1 for axis, side in enumerate(code.grid.size)
    )
    rows, columns = (shown[0], shown[1]) if len(shown) > 1 else (1, shown[0])
    cells = "".join(
        f'<rect x="{cell % columns}" y="{cell // columns}" width="1" height="1" '
        f'fill="{swatch(color)}"><title>{color}</title></rect>'
        for cell, color in enumerate(code.colors_at(lattice(shown)).tolist())
    )
    part = "" if shown == code.grid.size else ", corner shown"
    return (
        f"<p>{escape(repr(code)[1:-1])}{part}</p>"
        f'<svg viewBox="0 0 {columns} {rows}" width="{columns * 10}">{cells}</svg>'
    )
