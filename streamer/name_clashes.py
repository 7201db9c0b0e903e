"""Our packages have common names, so a user's own file may stand in for one.

This module imports none of them: `mispectrum` runs it by its path, before it trusts any.
"""

import os
import sys
from importlib.util import find_spec
from pathlib import Path

_PACKAGES = ("streamer", "processors", "sinks", "sim_sources")
_ROOT = Path(__file__).parents[1]


def refuse_name_clashes() -> None:
    """Raise an ImportError that names whatever Python would import in place of our packages."""
    problems = []
    for name in _PACKAGES:
        spec = (
            getattr(sys.modules[name], "__spec__", None) if name in sys.modules else find_spec(name)
        )
        if spec is None or spec.origin is None:
            continue
        found = Path(spec.origin)
        if found.resolve() != (_ROOT / name / "__init__.py").resolve():
            theirs = found.parent if spec.submodule_search_locations else found
            problems.append(f"{theirs} hides mispectrum's own package {name!r}.")
    if problems:
        which = "it" if len(problems) == 1 else "them"
        raise ImportError(
            f"{' '.join(problems)} Rename {which}, or move {which} to a folder that is not your "
            "script's, the working folder or on PYTHONPATH."
        ) from None


def prepare_command() -> None:
    """Keep the working folder off the path, as it is for an installed command."""
    if not sys.flags.safe_path and Path(sys.path[0]) != _ROOT and _run_as_module():
        del sys.path[0]
    # Dask starts its workers with `python -c`, which would look there again.
    os.environ["PYTHONSAFEPATH"] = "1"
    try:
        refuse_name_clashes()
    except ImportError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)


def _run_as_module() -> bool:
    return getattr(sys.modules["__main__"], "__spec__", None) is not None
