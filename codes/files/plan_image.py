"""The picture of a floor plan, as arrays whose axis 0 runs to the right and axis 1 up."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from codes.errors import InputError
from codes.files.text import open_file
from codes.limits import MAX_PLAN_PIXELS

if TYPE_CHECKING:
    from PIL.Image import Image

WHITE = 3 * 255
"""A pixel's brightness is the sum of its red, green and blue, which keeps their mean exact."""
OPAQUE = 255
_FORMATS = ("PNG", "PPM", "BMP", "JPEG", "TIFF", "GIF", "WEBP")

Pixels = tuple[NDArray[np.uint16], NDArray[np.uint8]]


def read_pixels(path: Path, *, upright: bool) -> Pixels:
    """The brightness (0 to WHITE) and the opacity (0 to OPAQUE) of each pixel.

    Args:
        path: The picture.
        upright: Whether to turn it as its EXIF data says, as viewers do and ROS does not.
    """
    from PIL import Image, ImageOps, UnidentifiedImageError

    too_large = f"the limit is {MAX_PLAN_PIXELS:,} pixels. Crop it, or save it at a coarser scale"
    with open_file(path) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Pillow's own, about size and metadata
        try:
            image = Image.open(file, formats=_FORMATS)
            if image.width * image.height > MAX_PLAN_PIXELS:
                raise InputError(f"the picture is {image.width}x{image.height}; {too_large}")
            if upright:
                ImageOps.exif_transpose(image, in_place=True)
            brightness, opacity = _channels(image)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except Image.DecompressionBombError:
            raise InputError(f"{path}: the picture is too large; {too_large}") from None
        except UnidentifiedImageError:
            raise InputError(
                f"{path}: not a picture in PNG, PGM, BMP, JPEG, TIFF, GIF or WebP; "
                "export the plan as one of those"
            ) from None
        except (OSError, ValueError, SyntaxError, EOFError) as error:
            raise InputError(f"{path}: the picture is damaged ({error}); save it again") from None
    # A picture's first row is its top.
    return brightness[::-1].T, opacity[::-1].T


def _channels(image: "Image") -> Pixels:
    opacity = np.broadcast_to(np.uint8(OPAQUE), (image.height, image.width))
    if image.mode.startswith(("I", "F")):
        # Pillow would clip 16-bit grays to 8 bits rather than scale them.
        grays = np.asarray(image)
        if image.mode == "F" or grays.min() < 0 or grays.max() >= 2**16:
            raise InputError("the picture has 32 bits a pixel; save it with 8 or 16")
        if (clear := image.info.get("transparency")) is not None:
            opacity = opacity * (grays != clear)
        return (grays // 257 * 3).astype(np.uint16), opacity
    if image.has_transparency_data:
        image = image.convert("RGBA")
        opacity = np.asarray(image.getchannel("A"))
    if image.mode in ("1", "L"):
        return np.asarray(image.convert("L")) * np.uint16(3), opacity
    colored = image if image.mode in ("RGB", "RGBA") else image.convert("RGB")
    brightness = np.zeros(opacity.shape, dtype=np.uint16)
    for channel in "RGB":
        brightness += np.asarray(colored.getchannel(channel))
    return brightness, opacity
