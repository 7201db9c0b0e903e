"""Reads the picture of the implant the way a photo viewer shows it."""

import hashlib
import io
import warnings
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image, ImageOps

from processors.errors import InputError
from processors.snapshot import Photo

STEM = "chart-picture"
SUFFIXES = {
    **{"JPEG": ".jpg", "PNG": ".png", "TIFF": ".tif"},
    **{"BMP": ".bmp", "WEBP": ".webp", "GIF": ".gif"},
}
_MOST_BYTES = 200 << 20


@dataclass(frozen=True)
class Opened:
    photo: Photo
    content: bytes  # the file as it is
    image: Image.Image  # upright, in RGB, and perhaps smaller than `photo` says
    turned: bool  # the camera stored it in another orientation


def open_picture(path: Path, longest_px: int) -> Opened:
    try:
        if path.stat().st_size > _MOST_BYTES or not path.is_file():
            raise InputError(f"The picture {path} is no file of at most 200 MB. Name another.")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"Cannot read the picture {path}: {error.strerror}. Check the path."
        ) from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _decode(content, longest_px)
    except Image.DecompressionBombError:
        raise InputError(f"The picture {path} has too many pixels. Save it smaller.") from None
    except Exception:  # each of Pillow's decoders fails in its own way
        raise InputError(
            f"Cannot read the picture {path}: it is damaged, or no {', '.join(SUFFIXES)} file. "
            "Save it as JPEG or PNG."
        ) from None


def stored_picture(folder: Path, photo: Photo, longest_px: int) -> Image.Image | None:
    """Open the folder's picture, if it is the very one on which the contacts were placed."""
    try:
        opened = open_picture(folder / Path(photo["file"]).name, longest_px)
    except InputError:
        return None
    return opened.image if opened.photo["sha256"] == photo["sha256"] else None


@lru_cache(maxsize=1)  # the runs of a case each hold the same picture
def _decode(content: bytes, longest_px: int) -> Opened:
    image: Image.Image = Image.open(io.BytesIO(content), formats=list(SUFFIXES))
    suffix = SUFFIXES.get(image.format or "", ".jpg")  # a phone's JPEG may call itself MPO
    orientation, sides = image.getexif().get(ExifTags.Base.Orientation, 1), sorted(image.size)
    image.draft("RGB", (longest_px, longest_px))
    image = ImageOps.exif_transpose(image)
    width_px, height_px = sides if image.width < image.height else sides[::-1]
    if image.mode[0] in "IF":  # more than 8 bits, which a conversion would clip to white
        levels = np.asarray(image, dtype=np.float32)
        image = Image.fromarray((255 * levels / max(levels.max(), 1e-9)).clip(0).astype(np.uint8))
    image = image.convert("RGBA" if image.has_transparency_data else "RGB")
    image.thumbnail((longest_px, longest_px))
    if image.mode == "RGBA":  # a drawing's lines are meant for paper
        image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image).convert("RGB")
    digest = hashlib.sha256(content).hexdigest()
    photo = Photo(file=STEM + suffix, width_px=width_px, height_px=height_px, sha256=digest)
    return Opened(photo, content, image, orientation in range(2, 9))
