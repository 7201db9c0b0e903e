"""Judges where the contacts' high gamma comes from, for one target."""

from collections import deque
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from processors.ecog_artifacts.cortical_rise import find_cortex
from processors.ecog_artifacts.muscle_detection import MuscleVote, find_shared
from processors.ecog_artifacts.trial_covariances import Trials
from processors.evidence.candidate_onsets import Span
from processors.sites.block_filters import BlockFilters
from processors.sites.peak_test import t_values
from processors.sites.spatial_filters import GROUP, in_groups
from processors.snapshot import Artifact
from processors.streams import Array
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.sites.task_rest_covariances import TaskAndRest, TrialCovariances, unfolded
from streamer.engine.thread_pool import ThreadPool

_LEAST_TRIALS, _MOST_TRIALS = 3, 30
_MOST_COVARIANCES = 120  # trials times groups, at 260 kB each
_LEAST_CONTACTS = 4
_NEW_SHARE = 0.2
_BY_JOLTS = 0.1  # in the mean log ratio, which is about half of the least rise that is confirmed
_LOCKED_T = 2.0  # a contact that pops at any time has as many jolts at rest
_JOLTED_SHARE, _ALWAYS = 1 / 3, 0.9  # of the trials


@dataclass(frozen=True)
class ArtifactFlags:
    """What is known of muscle, leads and narrow peaks. Arrays are by channel, and mostly of bool.

    Attributes
    ----------
    fields : ndarray, shape (n_channels, n_sources)
        Of the muscle that follows the task, as amplitudes in the ranked band. Often there is none.
    shaken : ndarray
        Jolts add to the site's rise.
    tugged : ndarray
        They are the contact's own.
    cortex : ndarray
        A rise is left without muscle and jolts. This is looked for only if there are any.
    narrow : ndarray
        The rise lies in narrow peaks, and not across the band.
    mixed : ndarray
        Cortex responds, and jolts or a peak add to its rise.
    rises_db : ndarray of float
        The rise without them.
    spared : ndarray
        The contact shares a cortical source with others, and so must not predict them.
    hidden : ndarray
        Cancelling the muscle leaves little of the contact's signal.
    """

    fields: Array
    shaken: Array
    tugged: Array
    cortex: Array
    narrow: Array
    mixed: Array
    rises_db: Array
    spared: Array
    hidden: Array

    @classmethod
    def none(cls, n_channels: int) -> Self:
        no = np.zeros(n_channels, bool)
        fields, rises_db = np.zeros((n_channels, 0)), np.zeros(n_channels)
        return cls(
            fields,
            shaken=no,
            tugged=no,
            cortex=no,
            narrow=no,
            mixed=no,
            rises_db=rises_db,
            spared=no,
            hidden=no,
        )

    @property
    def has_muscle(self) -> bool:
        return bool(self.fields.size)

    @property
    def has_artifact(self) -> bool:
        return self.has_muscle or bool((self.tugged | self.narrow).any())

    @property
    def label(self) -> Artifact:
        return "muscle" if self.has_muscle else "movement" if self.shaken.any() else "narrowband"

    @property
    def doubtful(self) -> Array:
        """A muscle reaches every site, if only through the contacts that predict it."""
        return (self.shaken | self.has_muscle) & ~self.cortex

    def joined(self, other: "ArtifactFlags") -> "ArtifactFlags":
        """Give those of a contrast between two targets, which either's artifact can make."""
        return ArtifactFlags(
            fields=np.hstack((self.fields, other.fields)),
            shaken=self.shaken | other.shaken,
            tugged=self.tugged | other.tugged,
            cortex=(self.cortex | other.cortex) & ~(self.shaken | other.shaken),
            narrow=self.narrow | other.narrow,
            mixed=(self.mixed | other.mixed) & ~(self.shaken | other.shaken),
            rises_db=self.rises_db - other.rises_db,
            spared=self.spared | other.spared,
            hidden=self.hidden | other.hidden,
        )


class EcogArtifacts:
    """Keeps the latest trials. A bet's filters get `flags` from earlier trials only.

    `contacts` are the channels to judge, and `at_edge` marks by channel an electrode's edge.
    """

    def __init__(
        self,
        plan: Plan,
        signal: Signal,
        threads: ThreadPool,
        *,
        contacts: Array,
        at_edge: Array,
        continuous: bool,
    ) -> None:
        self._at_edge, self._threads = at_edge, threads
        self._groups = in_groups(contacts, GROUP)
        self._task_and_rest = TaskAndRest(
            plan, signal, threads, groups=self._groups, continuous=continuous
        )
        n_affordable = max(_MOST_COVARIANCES // len(self._groups), _MOST_TRIALS // 2)
        self._trials: deque[TrialCovariances] = deque(maxlen=min(_MOST_TRIALS, n_affordable))
        self._votes = [MuscleVote(len(group)) for group in self._groups]
        self._n_new = self._n_confirmed = self._n_with_muscle = 0
        self._confirmed_with_muscle = np.zeros(len(plan.picks), bool)
        self.flags = ArtifactFlags.none(len(plan.picks))

    def add(self, span: Span, filters: BlockFilters) -> None:
        if measured := self._task_and_rest.measure(span.trial, filters):
            self._trials.append(measured)
            self._n_new += 1

    def assess(self, filters: BlockFilters, confirmed: Array) -> None:
        """Judge anew if enough trials are new. No newly `confirmed` site goes unjudged."""
        trials, before = self._trials, self.flags
        is_due = self._n_new > _NEW_SHARE * len(trials) or confirmed.sum() > self._n_confirmed
        if len(trials) < _LEAST_TRIALS or not is_due:
            return
        self._n_new, self._n_confirmed = 0, confirmed.sum()
        by_jolts = np.array([each.by_jolts for each in trials])
        shaken = (by_jolts.mean(axis=0) > _BY_JOLTS) & (t_values(by_jolts) > _LOCKED_T)
        jolted = np.mean([each.jolted for each in trials], axis=0)
        # Bursts of a contact's own can hide what its jolts add, but not that they keep coming.
        shaken |= jolted > _ALWAYS
        # What an artifact has confirmed stays confirmed, so the doubt stays too.
        shaken |= before.shaken & confirmed
        tugged = shaken & ((jolted > _JOLTED_SHARE) | before.tugged)
        # Uneven jolts take many trials to show that they follow the task, and confirm sooner.
        suspect = confirmed & (jolted > _JOLTED_SHARE)
        numbers = range(len(self._groups))
        if any(self._threads.map(partial(self._find_muscle, filters), numbers)):
            self._n_with_muscle, self._confirmed_with_muscle = len(trials), confirmed.copy()
        # Bursts can fall into the first few trials by chance. Twice as many would show it.
        is_chance = len(trials) >= 2 * self._n_with_muscle
        by_muscle = before.doubtful & self._confirmed_with_muscle
        for group, vote in zip(self._groups, self._votes, strict=True):
            by_muscle[group] &= ~vote.explained
        if is_chance and not by_muscle.any():
            for vote in self._votes:
                vote.forget_muscle()
        fields = self._muscle_fields()
        cortex, rises_db, hidden = map(np.copy, (before.cortex, before.rises_db, before.hidden))
        spared = np.zeros(len(cortex), bool)

        def judge_cortex(number: int) -> None:
            group, muscle = self._groups[number], self._votes[number].muscle
            spared[group] = self._votes[number].spared
            if not (fields.size or (shaken | suspect)[group].any()):
                return
            good, own = self._held(number)
            if own:
                picks, muscle = group[good], muscle and muscle.at(good)
                found = find_cortex(own, muscle, tugged=tugged[picks], shown=cortex[picks])
                cortex[picks], rises_db[picks] = found.responds, found.rises_db
                hidden[picks] = found.hidden

        self._threads.map(judge_cortex, numbers)
        self.flags = ArtifactFlags(
            fields,
            shaken=shaken | (suspect & ~cortex),
            tugged=tugged | (suspect & ~cortex),
            cortex=cortex,
            narrow=before.narrow,
            mixed=shaken & cortex,
            rises_db=rises_db,
            spared=spared,
            hidden=hidden,
        )

    def _held(self, number: int) -> tuple[Array, Trials | None]:
        """Give a group's contacts that were good of late, and the trials in which all were."""
        goods = np.array([each.good[self._groups[number]] for each in self._trials])
        good = np.logical_and.reduce(goods[-_LEAST_TRIALS:])
        if good.sum() < _LEAST_CONTACTS:
            return good, None
        whole = [self._trials[at] for at in np.flatnonzero(goods[:, good].all(axis=1))]
        covariances = np.array([each.covariances[number] for each in whole])
        task, rest = unfolded(covariances, good).swapaxes(0, 1)
        task_s, rest_s = np.mean([each.seconds for each in whole], axis=0).tolist()
        return good, Trials(self._task_and_rest.bands, task, rest, task_s, rest_s)

    def _find_muscle(self, filters: BlockFilters, number: int) -> bool:
        """Look for muscle in a group.

        It counts once it passes the `filters`, and stands if missed.
        """
        (good, own), vote = self._held(number), self._votes[number]
        picks = self._groups[number][good]
        if not (own and (shared := find_shared(own, self._at_edge[picks]))):
            return False
        if (muscle := shared.muscle) is None:
            vote.found_cortex(np.eye(len(good))[:, good] @ shared.cortex, len(own.task))
        elif vote.muscle or muscle.passes(filters[picks][:, picks], own):
            vote.found_muscle(muscle.among(good), len(own.task))
            return vote.muscle is not None
        return False

    def _muscle_fields(self) -> Array:
        fields = [np.zeros((len(self._at_edge), 0))]
        for group, vote in zip(self._groups, self._votes, strict=True):
            if muscle := vote.muscle:
                fields.append(np.zeros((len(self._at_edge), muscle.fields.shape[1])))
                fields[-1][group] = muscle.fields * np.sqrt(self._task_and_rest.bands.widths_hz[0])
        return np.hstack(fields)
