"""Text files as people save them: with a byte-order mark, in UTF-16, or in a Windows code page."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from processors.errors import InputError, choices
from sim_sources.files.code_pages import NAMES, guess_code_page

_SAMPLE_BYTES = 1 << 16
_MARKS = {  # UTF-32 first: its little-endian mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def read_text(path: Path) -> str:
    """The text of a file, with plain line ends."""
    return "".join(read_lines(path, find_encoding(path)))


def read_lines(path: Path, encoding: str) -> Iterator[str]:
    """Yield the lines of a file of any length."""
    try:
        with path.open(encoding=encoding) as file:
            yield from file
    except UnicodeError as error:
        raise InputError(
            f"{path} is not readable text ({error}): it is damaged, or in a code page that was "
            "not recognised. Save it as UTF-8."
        ) from error


def find_encoding(path: Path) -> str:
    """The encoding that a file marks; else UTF-8 if all of it is valid, or a likely code page."""
    try:
        with path.open("rb") as file:
            block = file.read(1 << 16)
            for mark, encoding in _MARKS.items():
                if block.startswith(mark):
                    return encoding
            even, odd = block[::2].count(0), block[1::2].count(0)
            if abs(even - odd) > len(block) / 4:  # UTF-16 with no mark: every other byte is zero
                return "utf-16-be" if even > odd else "utf-16-le"
            if b"\0" in block.rstrip(b"\0"):
                raise InputError(f"{path} is not a text file. Save it as CSV or plain text.")
            decoder = codecs.getincrementaldecoder("utf-8")()
            while block:
                decoder.decode(block)
                block = file.read(1 << 20)
            decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        if code_page := guess_code_page(_beyond_ascii(path)):
            return code_page
        near = error.object[max(0, error.start - 20) : error.end].decode("utf-8", "replace")
        raise InputError(
            f"{path} is partly UTF-8 and partly not, as at {near!r}, or else in a code page that "
            "was not recognised. Check that character, and save the file as UTF-8."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    return "utf-8"


def encoding_warnings(path: Path, encoding: str) -> list[str]:
    """Say so if `encoding` is a guess, and show what came of it."""
    if encoding not in NAMES:
        return []
    text = _beyond_ascii(path).decode(encoding, "replace")
    words = dict.fromkeys(re.findall(r"\w{0,12}[^\0-\x7f]{1,12}\w{0,12}", text))
    return [
        f"{path.name} is not UTF-8 and was read as {NAMES[encoding]}, which gives "
        f"{choices(words, most=3)}. If that looks wrong, save it as UTF-8."
    ]


def _beyond_ascii(path: Path) -> bytes:
    """The first lines that are not plain ASCII."""
    sample = bytearray()
    with path.open(encoding="latin-1") as file:  # it maps each byte to itself
        for line in file:
            if not line.isascii():
                sample += line.encode("latin-1")
            if len(sample) > _SAMPLE_BYTES:
                break
    return bytes(sample)
