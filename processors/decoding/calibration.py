"""All that a later session needs of a decoder, as plain arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from processors.decoding.model import BINS, Model, filling, transformed
from processors.streams import Array

_FORMAT = 1


@dataclass(frozen=True)
class Lesson:
    """One trial to learn from. `good` marks the channels that were sound."""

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
    lessons: tuple[Lesson, ...]

    def arrays(self) -> dict[str, Array]:
        model, lessons = self.model, self.lessons
        parts = {
            **{"format": _FORMAT, "classes": self.classes, "channels": self.channels},
            **{"to_si": self.to_si, "band_hz": self.band_hz, "window_s": self.window_s},
            **vars(model),
            **{"covariance": self.covariance, "ids": list(self.mi), "mi": list(self.mi.values())},
            **{key: [vars(each)[key] for each in lessons] for key in Lesson.__annotations__},
        }
        return {key: np.array(value) for key, value in parts.items()}

    @classmethod
    def of(cls, arrays: Mapping[str, Array]) -> "Calibration":
        """Raise LookupError, TypeError or ValueError unless these are such arrays."""
        if arrays["format"] != _FORMAT:
            raise ValueError(f"its format is {arrays['format']}, which needs a newer mispectrum")
        is_power, (n_filters, n) = bool(arrays["is_power"]), arrays["filters"].shape
        n_classes, n_lessons = len(arrays["classes"]), len(arrays["label"])
        shapes = {
            "weights": (n_classes, n_filters * (1 if is_power else BINS)),
            **{"bias": (n_classes,), "usual": (n_filters,), "gain": (), "filters": (n_filters, n)},
            **{"to_si": (len(arrays["channels"]),), "covariance": (n, n), "good": (n_lessons, n)},
            "summary": (n_lessons, n if is_power else BINS, len(arrays["channels"])),
        }
        for key, shape in shapes.items():
            if arrays[key].shape != shape or not np.isfinite(arrays[key]).all():
                raise ValueError(f"its array {key!r} is damaged")
        filters, weights, bias, usual = (
            arrays[key] for key in ("filters", "weights", "bias", "usual")
        )
        listed = (arrays[key] for key in ("label", "session", "summary", "good"))
        return cls(
            tuple(arrays["classes"].tolist()),
            tuple(arrays["channels"].tolist()),
            arrays["to_si"],
            tuple(arrays["band_hz"].tolist()),
            tuple(arrays["window_s"].tolist()),
            Model(is_power, filters, weights, bias, usual, float(arrays["gain"])),
            arrays["covariance"],
            dict(zip(arrays["ids"].tolist(), arrays["mi"].tolist(), strict=True)),
            tuple(Lesson(int(a), int(b), c, d) for a, b, c, d in zip(*listed, strict=True)),
        )

    def moved(self, channels: tuple[str, ...], to_si: Array, same: Array) -> "Calibration":
        """Put it on other channels. `same`, (n_new, n_old), marks which are which."""
        forth, is_power = same * self.to_si / to_si[:, None], self.model.is_power
        back = filling(self.covariance, same.sum(axis=0) > 0) @ (
            same.T * to_si / self.to_si[:, None]
        )
        lessons = tuple(
            replace(
                each,
                summary=transformed(each.summary, forth, is_power).astype(np.float32),
                good=same @ each.good,
            )
            for each in self.lessons
        )
        return replace(
            self,
            channels=channels,
            to_si=to_si,
            model=self.model.after(back),
            covariance=forth @ self.covariance @ forth.T,
            lessons=lessons,
        )

    def reordered(self, classes: tuple[str, ...]) -> "Calibration":
        order = [self.classes.index(name) for name in classes]
        model = replace(self.model, weights=self.model.weights[order], bias=self.model.bias[order])
        lessons = tuple(replace(each, label=order.index(each.label)) for each in self.lessons)
        return replace(self, classes=classes, model=model, lessons=lessons)
