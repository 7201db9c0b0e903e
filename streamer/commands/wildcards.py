"""Expands `*.edf`, which the shells of Windows leave to the program."""

import glob
import os
import re
from collections.abc import Sequence
from typing import Any

from typer import Typer
from typer.main import get_group

_FILES = re.compile("(?:file|path|folder|source)s?")  # the names of arguments that are files


def expand_files(arguments: Sequence[str], app: Typer) -> list[str]:
    """Expand ``*``, ``?`` and ``~`` where a command takes files as arguments.

    Typer's own expansion would also turn the pattern in ``--channels C*`` into names of files.
    """
    has_pattern = any(re.search("[*?]|^~", argument) for argument in arguments)
    command: Any = get_group(app).commands.get(arguments[0]) if has_pattern else None
    if command is None:
        return list(arguments)
    n_values: dict[str, int] = {}
    takes_files = False
    for each in command.params:
        if each.param_type_name == "argument":
            takes_files |= _FILES.fullmatch(each.name) is not None
        elif not each.is_flag:
            n_values |= dict.fromkeys(each.opts, each.nargs)
    expanded, to_pass = [arguments[0]], 0
    for argument in arguments[1:]:
        if to_pass:
            expanded.append(argument)
            to_pass -= 1
        else:
            to_pass = n_values.get(argument, 0)
            expanded += _files(argument) if takes_files and argument[:1] != "-" else [argument]
    return expanded


def _files(pattern: str) -> list[str]:
    if os.path.lexists(pattern):
        return [pattern]
    # Brackets are common in the names of folders, and are no wildcard on Windows.
    escaped = os.path.expanduser(pattern).replace("[", "[[]")  # noqa: PTH111
    return sorted(glob.glob(escaped, recursive=True)) or [pattern]  # noqa: PTH207
