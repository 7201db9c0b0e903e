"""Reads text files as people save them: with a byte-order mark, in UTF-16, or in a code page."""

import re
from collections.abc import Iterator
from pathlib import Path

import chardet

from processors.errors import InputError, choices

_ENCODINGS = (  # those that Windows and spreadsheets save
    *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "gb18030", "big5hkscs"),
    *(f"cp{number}" for number in (874, 932, 949, *range(1250, 1259))),
)
_WORD = re.compile(rb"[0-9@-\xff]{2,}")
_BLOCK_BYTES, _MOST_WORDS = 1 << 16, 10_000


def read_text(path: Path) -> str:
    """Give the text of a file, with plain line ends."""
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
    """Give the encoding that chardet finds."""
    sample = _sample(path)
    found = chardet.detect(sample, include_encodings=_ENCODINGS, compat_names=False)["encoding"]
    if not found or "\0" in sample.decode(found, "ignore").rstrip("\0"):
        raise InputError(f"{path} is not a text file. Save it as CSV or plain text.")
    return found


def encoding_warnings(path: Path, encoding: str) -> list[str]:
    """Say so if `encoding` is a code page, which is a guess, and show what came of it."""
    if encoding.startswith("utf"):
        return []
    words = _sample(path).decode(encoding, "replace").split()
    shown = choices((word[:30] for word in words if not word.isascii()), most=3)
    return [
        f"{path.name} is not UTF-8 and was read as {encoding}, which gives {shown}. If that looks "
        "wrong, save it as UTF-8."
    ]


def _sample(path: Path) -> bytes:
    """Give a file's distinct words. A recording's numbers would drown its few labels."""
    words: dict[bytes, None] = {}
    try:
        with path.open("rb") as file:
            if b"\0" in (head := file.read(_BLOCK_BYTES)).rstrip(b"\0"):
                return head  # not a byte a letter
            file.seek(0)
            while len(words) < _MOST_WORDS and (block := file.read(_BLOCK_BYTES) + file.readline()):
                if not block.isascii():
                    words |= dict.fromkeys(x for x in _WORD.findall(block) if not x.isdigit())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    return b" ".join(words)
