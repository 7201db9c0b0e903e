"""Calls to other libraries' readers: their arguments, their messages and their absence."""

import io
import re
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

from processors.errors import InputError, choices, missing_package

_OF_NO_CONCERN = re.compile(r"naming conventions|highpass|lowpass|coordinate information", re.I)
_MNE_LACKS = re.compile(r"the module (\w+).* is needed")
_IN_EXTRA = ("neo", "pynwb")
_ADVICE = (
    "Check that it is whole and has its companion files, or convert it to EDF, BDF, "
    "BrainVision, FIF, XDF or CSV."
)


def check_arguments(path: Path, arguments: Mapping[str, Any], known: Collection[str] = ()) -> None:
    """Refuse what `input.reader` holds beyond `known`; to pass over it would mislead."""
    for name in arguments:
        if name not in known:
            remedy = f"Choose from {choices(known)}." if known else "It takes none; leave it out."
            raise InputError(
                f"input.reader: the reader of {path.name} has no argument {name!r}. {remedy}"
            )


@contextmanager
def reader_messages(path: Path, advice: Mapping[str, str] | None = None) -> Iterator[list[str]]:
    """Collect a reader's warnings in the list given out, and turn its failure into InputError.

    `advice` gives the remedy for a failure whose text fits a pattern; the first that fits counts.
    """
    messages: list[str] = []
    # Some readers print, which would spoil the JSON of a command.
    with warnings.catch_warnings(record=True) as caught, redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", RuntimeWarning)
        try:
            yield messages
        except (InputError, MemoryError):
            raise
        except Exception as error:  # the readers have no error type of their own
            raise _explained(path, error, advice or {}) from error
    texts = dict.fromkeys(" ".join(str(warning.message).split()) for warning in caught)
    messages += [text for text in texts if not _OF_NO_CONCERN.search(text)]


def _explained(path: Path, error: Exception, advice: Mapping[str, str]) -> InputError:
    reason = " ".join(str(error).split()) or type(error).__name__
    package = error.name if isinstance(error, ModuleNotFoundError) else None
    if lacking := _MNE_LACKS.search(reason):
        package = lacking[1]
    if package := (package or "").partition(".")[0]:
        extra = "formats" if package in _IN_EXTRA else None
        return missing_package(package, extra, f"Reading {path.name}")
    remedy = next((text for form, text in advice.items() if re.search(form, reason)), _ADVICE)
    return InputError(f"Cannot read {path}: {reason.rstrip('.')}. {remedy}")
