"""Lets an export appear whole or not at all."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from processors.errors import InputError
from sinks.session_folder.writer import draft_folder


@contextmanager
def drafting(out: Path) -> Iterator[Path]:
    """Give a folder to write in, whose content then moves to `out`. Nothing is overwritten."""
    new = [folder for folder in (out, *out.parents) if not folder.exists()]
    try:
        with _exiting_on_signals():
            out.mkdir(parents=True, exist_ok=True)
            with draft_folder(out) as draft:
                yield draft
                for path, place in list(_moves(draft, out)):
                    path.rename(place)
    except OSError as error:
        raise InputError(
            f"Cannot write to {out}: {error.strerror}. Name another folder with --out."
        ) from None
    finally:
        for folder in new:
            with suppress(OSError):  # unless it is still empty
                folder.rmdir()


def _moves(draft: Path, out: Path) -> Iterator[tuple[Path, Path]]:
    """Give where each thing goes. A folder that is there already is added to."""
    for path in sorted(draft.iterdir()):
        if not (place := out / path.name).exists():
            yield path, place
        elif path.is_dir() and place.is_dir():
            yield from _moves(path, place)
        else:
            raise InputError(f"{out} already holds {path.name}. Name another folder with --out.")


@contextmanager
def _exiting_on_signals() -> Iterator[None]:
    """Make a request to end an exception, as Ctrl-C is, so that the draft is cleared away."""
    with ExitStack() as stack:
        for name in ("SIGTERM", "SIGHUP") * (threading.current_thread() is threading.main_thread()):
            if (number := getattr(signal, name, None)) and not signal.getsignal(number):
                signal.signal(number, lambda number, _: sys.exit(128 + number))
                stack.callback(signal.signal, number, signal.SIG_DFL)
        yield
