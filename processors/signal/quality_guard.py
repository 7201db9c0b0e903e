"""Which channels are bad, and which stretches must stay out of the fit and the statistics."""

from collections.abc import Sequence

import numpy as np

from processors.signal.packet_timeline import PACKET_S
from processors.streams import IMPLANTED_TYPES, Array

DISCONNECTED = "disconnected"
_BASELINE_PACKETS = round(30 / PACKET_S)  # the usual level is their median, which a burst leaves
_MIN_SAMPLES = 8  # fewer can be equal by chance
# Amplitude ratios. A blink or a strong response stays below them; cautery does not.
_WIDESPREAD, _SINGLE, _AMONG_PEERS, _RINGING = 8.0, 30.0, 25.0, 1000.0
_FAINT = 1 / 15  # of the other contacts. White matter has a fifth, and an open input far less
# Faults fade by 5% a packet, so three in close succession make a channel bad, and one or two only
# mask. It returns far more slowly, so that a loose contact does not come and go.
_BAD_AFTER, _CLEAN_PACKETS = 2.5, round(5 / PACKET_S)
_RECOVERY_PACKETS = round(1 / PACKET_S)  # what the filters need to settle


class QualityGuard:
    """Judges each packet of a multichannel signal.

    A fault on many channels at once, or a short one, masks the packet. A lasting fault on a
    minority of channels makes those channels bad until they have been clean for 5 s, or for 1 s if
    stimulation was the cause.

    Attributes
    ----------
    reasons : dict
        For each bad channel's index, what is wrong with it.
    recovering : set of int
        Those whose latest fault came of stimulation.
    is_off : ndarray of bool
        The contacts that were disconnected in the last packet.
    marked_bad : set of int
        Those that stay bad until the user says otherwise.
    """

    def __init__(self, types: Sequence[str], known_bad: Sequence[int] = ()) -> None:
        self._peers = [np.flatnonzero(np.array(types) == kind) for kind in dict.fromkeys(types)]
        self._contacts = np.flatnonzero(np.isin(types, IMPLANTED_TYPES))
        self._levels = np.full((_BASELINE_PACKETS, len(types)), np.nan)
        self._baseline = np.full(len(types), np.nan)
        self._packets = 0
        self._strikes = np.zeros(len(types))
        self._clean = np.zeros(len(types), int)
        self._stimulated, self.recovering = np.zeros(len(types), bool), set[int]()
        self.marked_bad, self._trusted = set(known_bad), np.zeros(len(types), bool)
        self._settling, self._dead = 0, np.zeros(len(types), bool)
        self.is_off = np.zeros(len(types), bool)
        self.reasons = dict.fromkeys(known_bad, "marked bad")
        self.bad = np.isin(np.arange(len(types)), known_bad)

    def settle(self) -> None:
        """Mask the next packet, in which restarted filters still ring."""
        self._settling = 1

    def after_train(self) -> None:
        """A fault that a train leaves behind is an amplifier's recovery, and no loose contact."""
        self._stimulated |= ~self.bad
        self._clean[self._stimulated] = 0
        self.settle()

    def mark(self, index: int, bad: bool) -> None:
        """Take the user's word. A channel marked good may be as loud as it likes, but not dead."""
        self._trusted[index], self._strikes[index] = not bad, 0.0
        self.recovering.discard(index)
        if bad:
            self.marked_bad.add(index)
            self.reasons[index] = "marked bad"
        else:
            self.marked_bad.discard(index)
            if not self._dead[index]:
                self.reasons.pop(index, None)
            elif index in self.reasons:
                self.reasons[index] = "dead"
        self.bad = np.isin(np.arange(len(self.bad)), list(self.reasons))

    def judge(self, raw: Array, filtered: Array) -> tuple[bool, Array]:
        """Judge one packet, (n_samples, n_channels) before and after filtering.

        Returns
        -------
        usable : bool
            Whether the channels that are not bad are sound.
        restart : ndarray of bool, shape (n_channels,)
            The channels whose filters would ring for long.
        """
        with np.errstate(all="ignore"):
            level = np.sqrt(np.einsum("tc,tc->c", filtered, filtered) / len(filtered))
            faults = {"not a number": ~np.isfinite(level), **_stuck(raw)}
            self._dead = dead = np.logical_or.reduce(list(faults.values()))
            level[dead] = np.nan
            ratio = level / self._baseline
            faults["noisy"] = ((ratio > _SINGLE) | self._stands_out(level)) & ~self._trusted
            faults[DISCONNECTED] = self.is_off = is_off = self._is_faint(level) & ~self._trusted
        faulty = dead | faults["noisy"] | is_off
        good = ~self.bad
        burst = np.mean(ratio[good] > _WIDESPREAD) > 0.3 if good.any() else False
        self._learn(np.where(is_off, self._baseline, level))  # or it would come back as noisy
        # When most channels fail together, the cause is not in the channels.
        if faulty.mean() <= 0.5:
            self._update_channels(faulty, faults)
        sound = not burst and not faulty[good].any()
        usable = sound and not self._settling
        self._settling = 0 if sound else 1
        return usable, dead | (ratio > _RINGING)

    def _stands_out(self, level: Array) -> Array:
        out = np.zeros(len(level), bool)
        for peers in self._peers:
            known = level[peers][np.isfinite(level[peers])]
            if len(known) >= 4:
                out[peers] = level[peers] > _AMONG_PEERS * np.sort(known)[len(known) // 2]
        return out

    def _is_faint(self, level: Array) -> Array:
        """Mark the contacts far below the others' level, both the present and the usual one."""
        out, contacts = np.zeros(len(level), bool), self._contacts
        if len(contacts) >= 4:
            middle = len(contacts) // 2
            now, usual = (
                np.partition(np.nan_to_num(x[contacts]), middle)[middle]
                for x in (level, self._baseline)
            )
            out[contacts] = level[contacts] < _FAINT * min(now, usual or now)
        return out

    def _learn(self, level: Array) -> None:
        # Masked packets count too: a level that lasts, such as a new gain, becomes the baseline.
        self._levels[self._packets % _BASELINE_PACKETS] = level
        self._packets += 1
        if self._packets >= 4 and self._packets % 4 == 0:
            counts = np.isfinite(self._levels).sum(axis=0)
            self._baseline = np.sort(self._levels, axis=0)[counts // 2, np.arange(len(level))]

    def _update_channels(self, faulty: Array, faults: dict[str, Array]) -> None:
        self._strikes = 0.95 * self._strikes + faulty
        self._clean = np.where(faulty, 0, self._clean + 1)
        is_lasting = (self._strikes > _BAD_AFTER) | self._stimulated
        for index in np.flatnonzero(faulty & ~self.bad & is_lasting).tolist():
            self.reasons[index] = next(name for name, hit in faults.items() if hit[index])
            if self._stimulated[index]:
                self.reasons[index] += " after stimulation"
                self.recovering.add(index)
            else:
                self.recovering.discard(index)
        is_clean = self._clean >= np.where(self._stimulated, _RECOVERY_PACKETS, _CLEAN_PACKETS)
        self._stimulated &= ~is_clean
        for index in np.flatnonzero(self.bad & is_clean).tolist():
            if index not in self.marked_bad:
                del self.reasons[index]
                self._strikes[index] = 0.0
        self.bad = np.zeros(len(faulty), bool)
        self.bad[list(self.reasons)] = True


def _stuck(raw: Array) -> dict[str, Array]:
    """Find the channels that are constant, and those that spend much of a packet at a limit."""
    if len(raw) < _MIN_SAMPLES:
        return {}
    n_repeats = (raw[1:] == raw[:-1]).sum(axis=0, dtype=np.int32)
    railed = np.zeros(raw.shape[1], bool)
    for index in np.flatnonzero(n_repeats > 0.3 * len(raw)):
        column = raw[:, index]
        at_limit = (column == column.min()) | (column == column.max())
        # A coarse converter repeats its extremes too, but its other values as well.
        others = (column[1:] == column[:-1])[~at_limit[1:]]
        railed[index] = at_limit.mean() > 0.4 and (not len(others) or others.mean() < 0.1)
    return {"flat": n_repeats == len(raw) - 1, "railed": railed}
