"""The `mispectrum` command. `app.py` has the arguments, and each command a module of its own."""

import gc
import io
import logging
import os
import sys

from processors.errors import InputError
from processors.printable_text import printable
from streamer.environment import lend_numba_a_cache, reuse_one_heap, take_break_as_interrupt


def main() -> None:
    # The matrices are small, and a second BLAS thread would take the acquisition's core.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # MNE sets its level for one call and then puts it back, which goes wrong between two threads.
    os.environ.setdefault("MNE_LOGGING_LEVEL", "error")
    # A snapshot is thousands of small lists, and each collection would go through every library.
    gc.set_threshold(50_000)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if "--debug" in sys.argv:
        logging.basicConfig(format="%(message)s")
        logging.getLogger("mispectrum").setLevel(logging.DEBUG)
    lend_numba_a_cache()
    reuse_one_heap()
    take_break_as_interrupt()
    from streamer.commands.app import app
    from streamer.commands.wildcards import expand_files

    try:
        arguments = [argument for argument in sys.argv[1:] if argument != "--debug"]
        app(expand_files(arguments, app), prog_name="mispectrum")
    except Exception as error:
        is_input = isinstance(error, InputError)
        if "--debug" in sys.argv:
            import traceback

            traceback.print_exc()
        hint = "" if is_input else f" ({type(error).__name__}; --debug shows where)"
        print(f"Error: {printable(str(error))}{hint}", file=sys.stderr)
        sys.exit(2 if is_input else 1)
    finally:
        gc.freeze()  # or the exit takes half a second, to collect the libraries
