"""Adds to the Markdown what the code knows: the API, the commands' options and the settings.

The navigation comes from README.md's list of pages. Every warning here fails the build.
"""

import re
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.util import logging
from typer.main import get_command

import mispectrum
from streamer.commands.app import app as command_line

_ROOT = Path(__file__).parents[2]
_SECTIONS = {
    "docs/tutorials": "Tutorials",
    "docs/how-to": "How-tos",
    "docs/reference": "Reference",
    "docs/methods": "Methods",
    "docs/results": "Results",
}
# These two are mostly data, and their pages say more than a signature could.
_OWN_ENTRIES = {
    "Settings": ".. autoclass:: Settings()\n\n   See :doc:`settings`.",
    "Snapshot": ".. autoclass:: Snapshot\n\n   A dictionary of results. See :doc:`session-folder`.",
}
_LOG = logging.getLogger(__name__)


def _navigation(readme: str) -> str:
    listing = readme.partition("## The manual")[2]
    pages = list(dict.fromkeys(re.findall(r"\]\(([\w/-]+)\.md\)", listing)))
    trees = {title: [p for p in pages if p.startswith(at)] for at, title in _SECTIONS.items()}
    trees["Development"] = ["CONTRIBUTING", "CHANGELOG"]
    return "".join(
        "\n".join(("```{toctree}", ":hidden:", f":caption: {title}", "", *own, "```\n"))
        for title, own in trees.items()
    )


def _api(page: str) -> str:
    _require(mispectrum.__all__, page, "docs/reference/python-api.md")
    entries = ["## Classes and functions\n\n```{eval-rst}\n.. currentmodule:: mispectrum\n"]
    for name in mispectrum.__all__:
        is_class = isinstance(getattr(mispectrum, name), type)
        usual = f".. autoclass:: {name}\n   :members:" if is_class else f".. autofunction:: {name}"
        entries.append(_OWN_ENTRIES.get(name, usual) + "\n")
    return "\n".join((*entries, "```"))


def _commands(page: str) -> str:
    commands: dict[str, Any] = get_command(command_line).commands
    _require(commands, page, "docs/reference/commands.md")
    lines = []
    for name, command in commands.items():
        lines += [f"## mispectrum {name}", "", command.help, ""]
        lines += ["| Argument | Meaning |", "|---|---|", *map(_row, command.params), ""]
    return "\n".join(lines)


def _row(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        usage = parameter.metavar or parameter.name.upper()
    elif parameter.is_flag:
        usage = parameter.opts[0]
    else:
        usage = f"{parameter.opts[0]} {parameter.metavar or parameter.name.upper()}"
    if not parameter.help:
        _LOG.warning("%s has no help text. Give it one in streamer/commands/app.py.", usage)
    meaning = (parameter.help or "").replace("*", r"\*")
    if parameter.required:
        meaning += " Required."
    elif parameter.default:
        meaning += f" Default: `{parameter.default}`."
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in (f"`{usage}`", meaning)) + " |"


def _settings(page: str) -> str:
    preset = (_ROOT / "configs" / "evoked.toml").read_text("utf-8")
    return f"## Every setting\n\n```toml\n{preset}```"


def _require(names: Iterable[str], page: str, path: str) -> None:
    """The page must introduce each name, since a git host shows nothing that is generated."""
    rows = "\n".join(line for line in page.splitlines() if line.startswith("|"))
    for name in names:
        if not re.search(rf"`{name}[` ]", rows):
            _LOG.warning("%s is public, and has no row in the table of %s.", name, path)


_ADDITIONS = {
    "README": _navigation,
    "docs/reference/python-api": _api,
    "docs/reference/commands": _commands,
    "docs/reference/settings": _settings,
}


def _extend(app: Sphinx, name: str, source: list[str]) -> None:
    if name in _ADDITIONS:
        source[0] += "\n" + _ADDITIONS[name](source[0]) + "\n"


def _finish(app: Sphinx, error: Exception | None) -> None:
    if error:
        return
    for name in mispectrum.__all__:
        if f"mispectrum.{name}" not in app.env.domains["py"].objects:
            _LOG.warning("mispectrum.%s is public, and has no entry in the site.", name)
    shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.connect("source-read", _extend)
    app.connect("build-finished", _finish)
