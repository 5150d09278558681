"""Display colors for a palette of any size, and a code's view in a notebook."""

import colorsys
from html import escape

import numpy as np

from codes.arrays import Colors

SHOWN_SIDE = 48


def swatch(color: int) -> str:
    """An RGB value for a color number; near numbers get far hues."""
    hue = (0.58 + color * 0.381966) % 1
    lightness = (0.55, 0.72, 0.42)[color % 3]
    red, green, blue = colorsys.hls_to_rgb(hue, lightness, 0.68)
    return f"#{round(red * 255):02x}{round(green * 255):02x}{round(blue * 255):02x}"


def map_html(caption: str, colors: Colors) -> str:
    """A `caption` above a matrix of `colors`, in which a negative one is left blank."""
    rows, columns = colors.shape
    cells = "".join(
        f'<rect x="{column}" y="{row}" width="1" height="1" '
        f'fill="{swatch(int(color))}"><title>{color}</title></rect>'
        for (row, column), color in np.ndenumerate(colors)
        if color >= 0
    )
    return (
        f"<p>{escape(caption)}</p>"
        f'<svg viewBox="0 0 {columns} {rows}" width="{columns * 10}">{cells}</svg>'
    )
