"""All that a later session needs of a decoder, as plain arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from processors.decoding.band_power_model import PowerModel
from processors.decoding.model_base import Model, Summariser, filling
from processors.decoding.ssvep_model import FlickerModel
from processors.decoding.waveform_model import WaveModel
from processors.streams import Array

_FORMAT = 2
_MODELS: dict[str, Any] = {each.kind: each for each in (PowerModel, WaveModel, FlickerModel)}


@dataclass(frozen=True)
class Example:
    """One labelled trial to learn from. `good`, (n_channels,), marks the sound channels."""

    label: int
    session: int
    summary: Array
    good: Array


@dataclass(frozen=True)
class Calibration:
    """A model with what it was made of.

    Attributes
    ----------
    to_si : ndarray, shape (n_channels,)
        The factor from each channel's unit.
    covariance : ndarray, shape (n_channels, n_channels)
        By which a lost channel is filled in.
    mi : mapping
        By component id.
    """

    classes: tuple[str, ...]
    channels: tuple[str, ...]
    to_si: Array
    band_hz: tuple[float, ...]
    window_s: tuple[float, ...]
    model: Model
    covariance: Array
    mi: Mapping[int, float]
    examples: tuple[Example, ...]

    def arrays(self) -> dict[str, Array]:
        """Give what a stored decoder holds, by name. `of` reads it back."""
        model, examples = self.model, self.examples
        parts = {
            **{"format": _FORMAT, "classes": self.classes, "channels": self.channels},
            **{"to_si": self.to_si, "band_hz": self.band_hz, "window_s": self.window_s},
            **{"kind": model.kind, **vars(model)},
            **{"covariance": self.covariance, "ids": list(self.mi), "mi": list(self.mi.values())},
            **{key: [vars(each)[key] for each in examples] for key in Example.__annotations__},
        }
        return {key: np.array(value) for key, value in parts.items()}

    @classmethod
    def of(cls, arrays: Mapping[str, Array]) -> "Calibration":
        """Raise LookupError, TypeError or ValueError unless these are such arrays."""
        if arrays["format"] == 1:
            arrays = _from_format_1(arrays)
        elif arrays["format"] != _FORMAT:
            raise ValueError(f"its format is {arrays['format']}, which needs a newer mispectrum")
        kind = _MODELS[str(arrays["kind"])]
        model = kind(**{each.name: arrays[each.name][()] for each in fields(kind)})
        _check(arrays, model)
        listed = (arrays[key] for key in ("label", "session", "summary", "good"))
        return cls(
            tuple(arrays["classes"].tolist()),
            tuple(arrays["channels"].tolist()),
            arrays["to_si"],
            tuple(arrays["band_hz"].tolist()),
            tuple(arrays["window_s"].tolist()),
            model,
            arrays["covariance"],
            dict(zip(arrays["ids"].tolist(), arrays["mi"].tolist(), strict=True)),
            tuple(Example(int(a), int(b), c, d) for a, b, c, d in zip(*listed, strict=True)),
        )

    def moved(
        self, channels: tuple[str, ...], to_si: Array, same: Array, summariser: Summariser
    ) -> "Calibration":
        """Put it on other channels. `same`, (n_new, n_old), marks which are which."""
        forth = same * self.to_si / to_si[:, None]
        back = filling(self.covariance, same.sum(axis=0) > 0) @ (
            same.T * to_si / self.to_si[:, None]
        )
        examples = tuple(
            replace(
                each, summary=summariser.transformed(each.summary, forth), good=same @ each.good
            )
            for each in self.examples
        )
        return replace(
            self,
            channels=channels,
            to_si=to_si,
            model=self.model.after(back),
            covariance=forth @ self.covariance @ forth.T,
            examples=examples,
        )

    def reordered(self, classes: tuple[str, ...]) -> "Calibration":
        """Give it with the same classes in this order."""
        order = [self.classes.index(name) for name in classes]
        examples = tuple(replace(each, label=order.index(each.label)) for each in self.examples)
        return replace(self, classes=classes, model=self.model.reordered(order), examples=examples)


def _from_format_1(arrays: Mapping[str, Array]) -> dict[str, Array]:
    """Migrate a calibration of format 1, which had one band, and waveforms as plain bins."""
    if not arrays["is_power"]:
        return {**arrays, "kind": np.array(WaveModel.kind), "own_share": np.array(0.0)}
    return {
        **arrays,
        "kind": np.array(PowerModel.kind),
        "bank_hz": np.zeros((0, 2)),
        "bands": np.zeros(len(arrays["filters"]), int),
        "summary": arrays["summary"][:, None],
    }


def _check(arrays: Mapping[str, Array], model: Model) -> None:
    n_filters, n_channels = len(model.filters), len(arrays["channels"])
    shapes = model.shapes(len(arrays["classes"]), n_channels) | {
        **{"filters": (n_filters, n_channels), "usual": (n_filters,), "gain": ()},
        **{"to_si": (n_channels,), "covariance": (n_channels, n_channels), "good": (n_channels,)},
    }
    n_examples = len(arrays["label"])
    for key in ("summary", "good"):
        shapes[key] = (n_examples, *shapes[key]) if n_examples else (0,)
    for key, shape in shapes.items():
        if arrays[key].shape != shape or not np.isfinite(arrays[key]).all():
            raise ValueError(f"its array {key!r} is damaged")
