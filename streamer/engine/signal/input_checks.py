"""Warns where the samples do not fit what their source declares, or stay unusable."""

from processors.array_helpers import as_slice
from processors.channels.labels import amplitude_warning
from processors.signal.packet_timeline import PACKET_S, Packet
from processors.signal.trigger_copy_detection import TriggerCopyDetector
from streamer.engine.notices import Notices
from streamer.engine.setup.plan import Plan

_EVERY = round(10 / PACKET_S)


class Checks:
    def __init__(self, plan: Plan, notices: Notices) -> None:
        self._plan, self._notices = plan, notices
        self._packets, self._masked_s, self._sfreq = 0, 0.0, plan.sfreq
        watched = [at for at in range(len(plan.picks)) if at not in plan.known_bad]
        self._watched = as_slice([plan.picks[at] for at in watched])
        self._copies = TriggerCopyDetector([plan.channels[at].name for at in watched], plan.sfreq)

    def mark(self, stamp_s: float) -> None:
        self._copies.mark(stamp_s)

    def inspect(self, packet: Packet, measured_sfreq: float) -> None:
        plan, notices = self._plan, self._notices
        self._packets += 1
        for warning in self._copies.feed(packet.data[:, self._watched], packet.stamps_s):
            notices.warn(warning)
        if self._packets == 4 and (
            text := amplitude_warning(plan.channels, packet.data[:, plan.picks])
        ):
            notices.warn(text)
        if self._packets % _EVERY:
            return
        if abs(measured_sfreq / self._sfreq - 1) > 0.01:
            self._sfreq = measured_sfreq
            notices.warn(
                f"The signal declares {plan.sfreq:g} Hz, and its stamps show {measured_sfreq:.1f} "
                f"Hz. If they are right, use --set input.sfreq={measured_sfreq:.1f}.",
                "rate",
            )
        if notices.masked_s - self._masked_s > 0.7 * _EVERY * PACKET_S:
            notices.warn(
                "The signal is masked: most channels are flat, missing or swamped. Check the "
                "amplifier, its ground and its reference.",
                "masked",
            )
        else:
            notices.withdraw("masked")
        self._masked_s = notices.masked_s
