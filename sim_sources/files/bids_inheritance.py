"""Which BIDS sidecars apply to a file: those beside it, and those in the folders above."""

import os
from collections.abc import Collection
from pathlib import Path


def entities(path: Path) -> dict[str, str]:
    return dict(part.split("-", 1) for part in path.name.split(".")[0].split("_") if "-" in part)


def applicable(
    beside: Path, own: dict[str, str], ending: str, free: Collection[str] = ()
) -> list[Path]:
    """Give the files named `*_<ending>` whose entities all fit `own`, the most specific last.

    They are looked for from the folder of `beside` up to the data set's root. An entity in `free`
    may be one that `own` lacks.
    """
    folders = _folders(beside, own.get("sub", ""))
    fitting = []
    for height, folder in enumerate(folders):
        for path in [*folder.glob(f"*_{ending}"), *folder.glob(ending)]:
            named = entities(path)
            is_general = path.name == ending and len(folders) > 1
            # A name that starts with a dot is a copy's resource fork, which macOS leaves behind.
            fits = all(own.get(k, v if k in free else None) == v for k, v in named.items())
            if fits and (named or is_general) and not path.name.startswith("."):
                shared = len(named.keys() & own.keys())
                fitting.append((-height, shared, "mni" in path.name.lower(), path))
    return [path for *_, path in sorted(fitting)]


def _folders(path: Path, subject: str) -> list[Path]:
    # Not resolved: in an annexed data set each file is a link into a store.
    above = list(Path(os.path.normpath(path.absolute())).parents)
    names = [folder.name for folder in above[:3]]  # the modality, the session and the subject
    if f"sub-{subject}" not in names:
        return [path.parent]
    return [path.parent, *above[1 : names.index(f"sub-{subject}") + 2]]
