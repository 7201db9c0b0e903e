"""Which implanted contacts make one electrode, and which lie next to each other."""

import math
import re
import string
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from processors.channels.contact_names import split_contact
from processors.channels.labels import scalp_derivations
from processors.channels.spelling import standard_name
from processors.snapshot import Sensors
from processors.streams import IMPLANTED_TYPES, Array

_DERIVATION = re.compile(r"(\D*?)(\d+)\s*(?:[-–_:/]\s*(?!ref)(\D*)|(?=\D)(\1))(\d+)", re.I)
_CAP_STEM = re.compile(r"(?:eeg|exg)?[ _]?(?:ch|chan|channel|e|ex|ext)?[ _:#-]*", re.I)
# An electrode with more contacts than the first is taken for a grid or a cap. The second is the
# size of an amplifier's bank.
_LONGEST_STRIP, _BANK = 12, 32
_ROW_LENGTHS = (8, 5, 6, 4)  # of grids that are not square, the commonest first
_NEXT = 1.25  # of the pitch, which leaves out a grid's diagonals
_WIDEST_PITCH_M = 0.016  # the densest caps are coarser


@dataclass(frozen=True)
class Electrode:
    """A strip, grid or shaft, as its contacts' names show it.

    Attributes
    ----------
    numbers : dict
        By channel's index, the contact's number, rising.
    row_length : int
        A guess if the electrode `is_grid`.
    """

    name: str
    numbers: dict[int, int]
    row_length: int

    @property
    def is_grid(self) -> bool:
        return any(row for _, row in self.cells.values())

    @property
    def cells(self) -> dict[int, tuple[int, int]]:
        """By channel's index, the column and the row."""
        first = _first(list(self.numbers.values()))
        return {at: divmod(n - first, self.row_length)[::-1] for at, n in self.numbers.items()}


@dataclass(frozen=True)
class Patch:
    """A connected group of neighbouring contacts.

    Attributes
    ----------
    picks : ndarray of int, shape (n,)
        Indices of the channels; along a strip, in its order.
    points : ndarray, shape (n, 3)
        In any unit.
    pairs : ndarray of int, shape (n_pairs, 2)
        Neighbours, as indices into `picks`.
    guessed : Electrode or None
        The grid whose rows were guessed from its size.
    """

    picks: Array
    points: Array
    pairs: Array
    guessed: Electrode | None = None

    @property
    def is_strip(self) -> bool:
        return bool((np.diff(self.pairs) == 1).all())


def contacts(names: Sequence[str], sensors: Sensors) -> list[int]:
    """Give the channels that are implanted, or may be: most formats call every channel EEG."""
    types, positions_m = sensors["types"], sensors["positions_m"]
    placed = [i for i, kind in enumerate(types) if kind == "eeg" and positions_m[i]]
    dense = len(placed) > 1 and bool(
        np.median(_distances(np.array([positions_m[i] for i in placed])).min(axis=1))
        < _WIDEST_PITCH_M
    )

    bipolar = scalp_derivations(names)

    def may_be(index: int) -> bool:
        if bipolar[index]:
            return False
        if positions_m[index]:
            return dense
        return sensors["layout"][index] is not None or bool(split_contact(names[index]))

    return [
        index
        for index, kind in enumerate(types)
        if kind in IMPLANTED_TYPES or (kind == "eeg" and may_be(index))
    ]


def electrodes(names: Sequence[str], types: Sequence[str], picks: Sequence[int]) -> list[Electrode]:
    """Group `picks` by what their names have around the last number, as in LA1 to LA10."""
    runs: dict[tuple[str, ...], dict[int, int]] = {}
    for index in picks:
        # "G7-Ref1" is contact 7, and a derivation "G7-G8" counts as its first contact.
        if contact := split_contact(standard_name(names[index])):
            kin = contact.stem, contact.suffix.casefold(), types[index]
            runs.setdefault(kin, {})[index] = contact.number
    return [
        Electrode(
            stem.strip(" _-"),
            dict(sorted(numbers.items(), key=lambda pair: pair[1])),
            _row_length(stem, kind, list(numbers.values())),
        )
        for (stem, _, kind), numbers in runs.items()
        if len(set(numbers.values())) == len(numbers) > 1
    ]


def derivations(names: Sequence[str], picks: Sequence[int]) -> list[int]:
    """Give those of `picks` that are bipolar by their names, as S1-S2 and S2-S3, or S1-2 and S2-3.

    S1-S8 and S2-S8 share a reference, and G1_1 and G1_2 an electrode, so these are not.
    """
    ends: dict[str, dict[int, tuple[str, str]]] = {}
    for index in picks:
        if found := _DERIVATION.fullmatch(standard_name(names[index])):
            ends.setdefault(found[1], {})[index] = found[2], f"{found[3] or ''}{found[5]}"
    return sorted(
        index
        for own in ends.values()
        if all(len(set(side)) > max(1, len(own) / 2) for side in zip(*own.values(), strict=True))
        for index in own
    )


def may_be_a_cap(electrode: Electrode, all_: Sequence[Electrode]) -> bool:
    """Tell whether these may be a cap's inputs: Ch1, E1, or banks of 32 from A1 on."""
    banks = "".join(each.name for each in all_ if len(each.numbers) == _BANK)
    is_bank = string.ascii_uppercase.startswith(banks) and electrode.name in list(banks)
    return is_bank or bool(_CAP_STEM.fullmatch(electrode.name))


def patches(names: Sequence[str], sensors: Sensors) -> list[Patch]:
    """Find neighbours by the layout, or else by positions, or else by the numbers in the names."""
    picks, layout, positions_m = contacts(names, sensors), sensors["layout"], sensors["positions_m"]
    named = electrodes(names, sensors["types"], picks)
    found: list[Patch] = []
    if drawn := [index for index in picks if layout[index] is not None]:
        cells = np.array([[*(layout[index] or ()), 0.0] for index in drawn])
        owner = {index: n for n, each in enumerate(named) for index in each.numbers}
        owners = np.array([owner.get(index, -1) for index in drawn])
        # Two strips may be drawn one under the other, and lie far apart.
        together = (cells[:, None, 1] == cells[:, 1]) | (owners[:, None] == owners)
        found += _connected(drawn, cells, together & (_distances(cells) < _NEXT))
    placed = [index for index in picks if index not in drawn and positions_m[index]]
    points = np.array([positions_m[index] for index in placed])
    if len(placed) > 1 and np.ptp(points, axis=0).any():
        distances, pitch = _distances(points), nearest_distances(points)
        pitch = np.minimum(pitch, _NEXT * np.median(pitch))
        found += _connected(placed, points, distances < _NEXT * np.maximum.outer(pitch, pitch))
        drawn += placed
    for electrode in named:
        is_untyped = sensors["types"][next(iter(electrode.numbers))] == "eeg"
        if (
            is_untyped
            and len(electrode.numbers) > _LONGEST_STRIP
            and may_be_a_cap(electrode, named)
        ):
            continue
        if len(left := {i: cell for i, cell in electrode.cells.items() if i not in drawn}) > 1:
            cells = np.array([[*cell, 0.0] for cell in left.values()])
            pairs = np.argwhere(np.triu(_distances(cells) < _NEXT))
            guessed = electrode if electrode.is_grid else None
            found.append(Patch(np.array(list(left)), cells, pairs, guessed))
    return found


def nearest_distances(points: Array) -> Array:
    """Give the distance from each of (n, 3) points to the next that lies elsewhere."""
    distances = _distances(points)
    return np.where(distances > 0, distances, np.inf).min(axis=1)


def _first(numbers: Sequence[int]) -> int:
    """Give an electrode's first number: 0 or 1, unless it goes on from another's."""
    return 1 if 1 <= min(numbers) <= 3 else min(numbers)


def _row_length(stem: str, kind: str, numbers: Sequence[int]) -> int:
    count = max(numbers) - _first(numbers) + 1
    if kind in ("seeg", "dbs") or count <= _LONGEST_STRIP or "strip" in stem.casefold():
        return count
    for size in range(count, count + 4):  # the last contacts may not have been recorded
        if math.isqrt(size) ** 2 == size:
            # Shafts of 16 are as common as grids of 16.
            is_grid = size > 16 or kind == "ecog" or "g" in stem.casefold().removeprefix("eeg")
            return math.isqrt(size) if is_grid else count
        if size > 18 and (length := next((n for n in _ROW_LENGTHS if size % n == 0), 0)):
            return length
    return count


def _distances(points: Array) -> Array:
    distances = cdist(points, points)
    np.fill_diagonal(distances, np.inf)
    return distances


def _connected(picks: Sequence[int], points: Array, near: Array) -> list[Patch]:
    count, labels = connected_components(near, directed=False)
    found = []
    for members in (np.flatnonzero(labels == label) for label in range(count)):
        if len(members) < 2:
            continue
        own = near[np.ix_(members, members)]
        if own.sum() == 2 * (len(members) - 1) and own.sum(axis=0).max() <= 2:  # a strip
            end = members[own.sum(axis=0).argmin()]
            members = members[np.linalg.norm(points[members] - points[end], axis=1).argsort()]
        pairs = np.argwhere(np.triu(near[np.ix_(members, members)]))
        found.append(Patch(np.array(picks)[members], points[members], pairs))
    return found
