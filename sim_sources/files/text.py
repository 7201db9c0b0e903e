"""Text files as people save them: with a byte-order mark, in UTF-16, or in a Windows code page."""

import codecs
from collections.abc import Iterator
from pathlib import Path

from processors.errors import InputError

CODE_PAGE = "cp1252"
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
        raise InputError(f"{path} is not readable text ({error}). Save it as UTF-8.") from error


def find_encoding(path: Path) -> str:
    """The encoding that a file marks; else UTF-8 if all of it is valid, and `CODE_PAGE` if not."""
    try:
        with path.open("rb") as file:
            block = first = file.read(1 << 16)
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
        # Accents in a code page all but never happen to be valid UTF-8.
        if not (first + error.object).decode("utf-8", "ignore").isascii():
            near = error.object[max(0, error.start - 20) : error.end].decode("utf-8", "replace")
            raise InputError(
                f"{path} is partly UTF-8 and partly not, as at {near!r}. Mend that character, and "
                "save the file as UTF-8."
            ) from None
        return CODE_PAGE
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    return "utf-8"
