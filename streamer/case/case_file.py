"""Reads `case.toml`, and enters new runs in it."""

import datetime
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import tomli_w
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from processors.errors import InputError, choices
from sinks.session_folder.made_from import MADE_FROM
from sinks.session_folder.writer import RECORDING, replace_file
from streamer.config import parse_toml, read_toml_text
from streamer.settings import Word

CASE_FILE = "case.toml"
_SIGNS_OF_A_SESSION = ("summary.json", "rankings.jsonl", RECORDING)
_TEMPLATE = """\
# After a change here, `mispectrum report` on this folder makes the sheet anew.
patient = ""  # a code
date = "{date}"
side = ""  # left, right or both
front = ""  # the edge of the first photo that is the patient's front: left, right, top or bottom

# Under a run, you can add:
#   left_out = true
#   rename = {{ "old task" = "new task" }}
#   moved = true, or lies_as = "the run in whose placement it is"
#   front = "left", if its photo is another
"""

Edge = Annotated[Literal["", "left", "right", "top", "bottom"], Word]
NewNames = dict[str, Annotated[str, Field(min_length=1)]]


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _in_any_case(cls, given: Any) -> Any:
        return (
            {k.strip().lower(): v for k, v in given.items()} if isinstance(given, dict) else given
        )


class RunEntry(_Table):
    """What the case says of one run. One that `replays` another is in that one's placement."""

    lies_as: str = ""
    replays: str = ""
    moved: bool = False
    left_out: bool = False
    rename: NewNames = {}
    front: Edge = ""

    @property
    def follows(self) -> str:
        return self.lies_as or self.replays


class CaseFile(_Table):
    patient: str = ""
    date: str | datetime.date = ""
    side: Annotated[Literal["", "left", "right", "both"], Word] = ""
    front: Edge = ""
    runs: dict[str, RunEntry] = {}


def is_session(folder: Path) -> bool:
    return any((folder / name).is_file() for name in _SIGNS_OF_A_SESSION)


def is_case(folder: Path) -> bool:
    """Tell a folder of sessions from a session, which may hold an earlier one."""
    return not is_session(folder) and ((folder / CASE_FILE).is_file() or bool(_sessions(folder)))


def read_case_file(folder: Path) -> CaseFile:
    """Read what a case says. Its `runs` are all its sessions, each after the one it follows."""
    path = folder / CASE_FILE
    said = _checked(read_toml_text(path), path) if path.is_file() else CaseFile()
    entries = said.runs | {name: RunEntry() for name in _sessions(folder) if name not in said.runs}
    ordered: dict[str, RunEntry] = {}
    for name in entries:
        chain: list[str] = []
        while name and name not in ordered:
            if name in chain or name not in entries:
                raise InputError(
                    f"{path}: the run {chain[-1]!r} cannot lie as {name!r}. Name an earlier one of "
                    f"{choices(entries, name)}."
                )
            chain.append(name)
            name = entries[name].follows
        ordered |= {each: entries[each] for each in reversed(chain)}
    return said.model_copy(update={"runs": ordered})


def enter_run(folder: Path, name: str, entry: RunEntry, date: str) -> None:
    """Add a run at the file's end, after any session that it lacks. What is there stays."""
    path = folder / CASE_FILE
    text = read_toml_text(path) if path.is_file() else _TEMPLATE.format(date=date)
    listed = _checked(text, path).runs
    new = {each: RunEntry() for each in _sessions(folder) if each not in (*listed, name)}
    text = f"{text.rstrip()}\n\n{_as_toml(new | {name: entry})}"
    _checked(text, path)
    replace_file(path, text.encode())


def _as_toml(entries: Mapping[str, RunEntry]) -> str:
    runs = {name: entry.model_dump(exclude_defaults=True) for name, entry in entries.items()}
    return tomli_w.dumps({"runs": runs})


def _sessions(folder: Path) -> list[str]:
    return sorted(x.name for x in folder.glob("[!.]*") if x.name != MADE_FROM and is_session(x))


def _checked(text: str, path: Path) -> CaseFile:
    try:
        return CaseFile.model_validate(parse_toml(text, path))
    except ValidationError as error:
        fault = error.errors()[0]
        key = ".".join(map(str, fault["loc"]))
        if fault["type"] == "extra_forbidden":
            known = (RunEntry if fault["loc"][1:] else CaseFile).model_fields
            raise InputError(f"{path} has no key {key!r}. Choose from {choices(known)}.") from None
        raise InputError(f"{path}: {key} cannot be {fault['input']!r}. {fault['msg']}.") from None
