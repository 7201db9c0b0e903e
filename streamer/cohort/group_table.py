"""The table that says which subject is in which group."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from processors.errors import InputError, choices
from sim_sources.files.text_tables import MISSING, Table, header_with
from streamer.cohort.find_recordings import ReplayJob

_WHO = ("participant_id", "participant", "subject_id", "subject", "recording", "file", "name", "id")


@dataclass(frozen=True)
class Participant:
    """One row of the table. All its recordings together are one observation."""

    name: str
    group: str
    jobs: tuple[ReplayJob, ...]


def read_groups(path: Path, jobs: Sequence[ReplayJob]) -> tuple[list[Participant], list[str]]:
    """Give the subjects of the two groups, and notes on what was left out or assumed."""
    table = Table(path, header_with(_WHO, ["group"]), "a header with 'subject' and 'group'")
    who, which = table.column(*_WHO), table.column("group")
    assert who is not None and which is not None
    if table.keys.count("group") > 1:
        raise InputError(f"{path} has two columns named 'group'. Keep one.")
    spellings: dict[str, str] = {}
    owners: dict[ReplayJob, Participant] = {}
    subjects = []
    for line, cells in table.records():
        name, group = cells[who], " ".join(cells[which].split())
        # "None" may well be a group, of those without treatment.
        if group.casefold() in MISSING - {"none"}:
            continue
        if not (own := _matching(name, jobs)):
            known = choices([job.name for job in jobs], name, most=8)
            raise table.error(
                line, f"{name!r} fits no recording. Remove the row, or choose from {known}"
            )
        subject = Participant(name, spellings.setdefault(_key(group), group), own)
        for job in own:
            if job in owners:
                raise table.error(
                    line,
                    f"{job.name!r} is already listed under {owners[job].name!r}. "
                    "Give each subject one row",
                )
            owners[job] = subject
        subjects.append(subject)
    if len(sizes := Counter(subject.group for subject in subjects)) != 2:
        raise InputError(
            f"{path} has the groups {choices(f'{g} ({n})' for g, n in sizes.items())}, and a "
            "comparison needs two. Leave the group empty for subjects in neither."
        )
    notes = list(table.warnings)
    if others := [job.name for job in jobs if job not in owners]:
        notes.append(f"In no group, and so not compared: {choices(others)}.")
    return subjects, notes


def _matching(name: str, jobs: Sequence[ReplayJob]) -> tuple[ReplayJob, ...]:
    """Find a recording or a file of this name, or else those whose names begin with it."""
    wanted = _key(name.removeprefix("'")).replace("\\", "/").removeprefix("./")

    def is_named(job: ReplayJob) -> bool:
        paths = (_key(file.as_posix()) for file in job.files)
        return _key(job.name) == wanted or any(f"/{p}".endswith(f"/{wanted}") for p in paths)

    def begins(job: ReplayJob) -> bool:
        for start in (wanted, f"sub-{wanted}"):
            if (own := _key(job.name)).startswith(start):
                # S1 is S1R03 and S1_rest. It is not S10, nor is sub-1 sub-1b.
                following = own[len(start) : len(start) + 1]
                lettered = start[-1].isdigit() and following.isalpha() and own[:4] != "sub-"
                return lettered or not following.isalnum()
        return False

    if not wanted:
        return ()
    return tuple(filter(is_named, jobs)) or tuple(filter(begins, jobs))


def _key(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()
