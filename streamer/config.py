"""Settings from presets, TOML files and single overrides."""

import logging
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import BaseModel, ValidationError

from processors.errors import InputError, choices
from streamer.settings import Settings, TriggerRule

PRESETS = ("evoked", "motor-eeg", "motor-ecog", "somatosensory", "ssvep")
_ROOT = Path(__file__).parents[1]
# A checkout has the presets at its top. A wheel has them within `mispectrum`, where they hide no
# `configs` of the user's.
_INSTALLED = _ROOT / "mispectrum" / "configs"
_PRESET_FOLDER = _INSTALLED if _INSTALLED.is_dir() else _ROOT / "configs"
_DEEPEST = 16  # settings go 4 deep; parsers and writers run out of stack at some hundreds


def load_settings(
    config: str | Path = "evoked", overrides: Mapping[str, Any] | None = None
) -> Settings:
    """Read a preset or a TOML file, and apply `overrides` such as ``{"ranking.alpha": 0.01}``.

    Parameters
    ----------
    config : str or Path
        "evoked", "motor-eeg", "motor-ecog", "somatosensory", "ssvep", or a TOML file.
    overrides : mapping, optional
        Values by dotted key, as for ``--set``. They win over `config`.

    Returns
    -------
    Settings

    Raises
    ------
    InputError
        With the path of each setting that is unknown or out of range.
    """
    tree = _tidy(_read(config), Settings)
    for path, value in (overrides or {}).items():
        _assign(tree, path, value)
    for key, value in tree.items():
        if _depth(value) > _DEEPEST:
            raise _too_deep(f"The setting {key!r}")
    try:
        return Settings.model_validate(tree)
    except ValidationError as error:
        raise InputError(" ".join(dict.fromkeys(map(_explain, error.errors())))) from None


def parse_override(text: str) -> tuple[str, Any]:
    """Split ``KEY=VALUE``. The value is read as TOML, or else as plain text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key:
        raise InputError(f"--set {text!r} is not KEY=VALUE. Write, say, --set ranking.alpha=0.01")
    try:
        parsed = tomllib.loads(f"value = {value}")["value"]
    except RecursionError:
        raise _too_deep(f"--set {key}") from None
    except ValueError:  # besides its own error, that of an integer with thousands of digits
        return key, value
    return key, parsed if isinstance(parsed, bool | int | float | str | list | dict) else value


def to_toml(settings: Settings) -> str:
    return tomli_w.dumps(settings.model_dump(mode="json", exclude_none=True))


def _read(config: str | Path) -> dict[str, Any]:
    if isinstance(config, str) and config.lower() in PRESETS:
        text = (_PRESET_FOLDER / f"{config.lower()}.toml").read_text("utf-8")
    elif Path(config).is_file():
        text = read_toml_text(Path(config))
    else:
        raise InputError(
            f"{str(config)!r} is neither a file nor a preset. The presets are {choices(PRESETS)}."
        )
    return parse_toml(text, config)


def parse_toml(text: str, config: str | Path) -> dict[str, Any]:
    """Parse the text of the file `config`, or say what is wrong with it."""
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise _too_deep(str(config)) from None
    except ValueError as error:
        found = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip() if found else ""
        if "\xa0" in line:
            raise InputError(f"{config} has a non-breaking space in {line!r}. Retype it.") from None
        raise InputError(
            f"{config} is not valid TOML: {error}{f', in {line!r}' if line else ''}. Put text in "
            "straight quotes (single ones around a Windows path), write decimals with a point, "
            "and begin a title or comment with #."
        ) from None


def read_toml_text(path: Path) -> str:
    from sim_sources.files.text_encoding import encoding_warnings, find_encoding, read_lines

    encoding = find_encoding(path)
    text = "".join(read_lines(path, encoding))
    for warning in encoding_warnings(path, encoding):
        # No session exists yet to hold it. Unless logging is set up, it goes to stderr.
        logging.getLogger("mispectrum").warning("Warning: %s", warning)
    return text


def _depth(value: Any) -> int:
    """Count how deep tables and lists are nested, to just beyond `_DEEPEST`."""
    level, depth = [value], 0
    while level and depth <= _DEEPEST:
        nested = (each for each in level if isinstance(each, dict | list | tuple))
        level = [x for each in nested for x in (each.values() if isinstance(each, dict) else each)]
        depth += 1
    return depth


def _too_deep(what: str) -> InputError:
    return InputError(
        f"{what} has lists or tables nested more than {_DEEPEST} deep, which no setting needs. "
        "Look for stray brackets or dots."
    )


def _section(model: type[BaseModel] | None, key: str) -> type[BaseModel] | None:
    field = model.model_fields.get(key) if model else None
    kind = field.annotation if field else None
    return kind if isinstance(kind, type) and issubclass(kind, BaseModel) else None


def _tidy(tree: dict[str, Any], model: type[BaseModel]) -> dict[str, Any]:
    """Fold the case of our keys. The user's own, such as target names, stay as they are."""
    tidy = {}
    for key, value in tree.items():
        name = key.strip().lower()
        if name in tidy:
            raise InputError(f"The setting {name!r} is given twice, in different case. Keep one.")
        section = _section(model, name)
        tidy[name] = _tidy(value, section) if section and isinstance(value, dict) else value
    return tidy


def _assign(tree: dict[str, Any], path: str, value: Any) -> None:
    # A third part is a name of the user's, and may itself hold dots.
    parts = path.split(".", 2)
    *parents, last = [part.strip().lower() for part in parts[:2]] + parts[2:]
    for parent in parents:
        if not isinstance(tree.get(parent), dict):
            tree[parent] = {}
        tree = tree[parent]
    tree[last] = value


def _paths(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name in model.model_fields:
        if section := _section(model, name):
            yield from _paths(section, f"{prefix}{name}.")
        else:
            yield prefix + name


def _explain(error: Any) -> str:
    path = ".".join(part for part in error["loc"] if isinstance(part, str))
    if error["type"] == "extra_forbidden":
        known = list(_paths(Settings))
        if path.startswith("control.triggers."):
            keys = choices(TriggerRule.model_fields, path.rpartition(".")[2])
            return f"There is no setting {path!r}. A trigger's rule has {keys}."
        beside = [name for name in known if name.startswith(path.split(".")[0] + ".")]
        return f"There is no setting {path!r}. Choose from {choices(beside or known, path, 16)}."
    reason = error["msg"].removeprefix("Value error, ")
    return f"The setting {path} cannot be {error['input']!r}: {reason[0].lower()}{reason[1:]}."
