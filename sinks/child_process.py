"""What a child process does with the pipe from its parent."""

import os
from typing import IO


def take_stdin() -> IO[bytes]:
    """Give the pipe on standard input, and put the null device in its place.

    On Windows, NumPy's and SciPy's libraries query standard input as they load, and that waits for
    any read of the same pipe by another thread.
    """
    pipe = os.fdopen(os.dup(0), "rb")
    null = os.open(os.devnull, os.O_RDONLY)
    os.dup2(null, 0)
    os.close(null)
    return pipe
