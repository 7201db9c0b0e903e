"""Small recordings of white noise, with responses put in by hand."""

import numpy as np

from streamer import Channel, Session, StreamInfo
from tests.support import NO_EXTRAS, settings


class Made:
    """Channels c0, c1, ... that share loud noise, and events every `interval_s` or so."""

    def __init__(self, kind="ecog", n_channels=8, sfreq=500, duration_s=50, interval_s=3.0):
        self.rng, self.sfreq = np.random.default_rng(0), sfreq
        self.info = StreamInfo(
            "made", sfreq, tuple(Channel(f"c{n}", kind, "uV") for n in range(n_channels))
        )
        self.times_s = np.arange(duration_s * sfreq) / sfreq
        self.data = self.rng.normal(size=(len(self.times_s), n_channels))
        self.data += 10 * self.noise()[:, None] * (kind != "mag")
        onsets_s = np.cumsum(
            interval_s * self.rng.uniform(0.85, 1.15, int(duration_s / interval_s))
        )
        self.onsets_s = onsets_s[onsets_s < duration_s - 2]
        self.labels = np.array(["go"] * len(self.onsets_s), object)

    def noise(self, band_hz=None):
        spectrum = np.fft.rfft(self.rng.normal(size=len(self.times_s)))
        if band_hz:
            hz = np.fft.rfftfreq(len(self.times_s), 1 / self.sfreq)
            spectrum *= (hz >= band_hz[0]) & (hz <= band_hz[1])
        return np.fft.irfft(spectrum, len(self.times_s))

    def during(self, start_s, stop_s, events=slice(None)):
        since_s = self.times_s[:, None] - self.onsets_s[events]
        return ((since_s >= start_s) & (since_s < stop_s)).any(axis=1)

    def session(self, preset, **overrides):
        events = {"targets__events": {label: [label] for label in sorted(set(self.labels))}}
        session = Session(self.info, settings(preset, **NO_EXTRAS | events | overrides))
        for label, onset_s in zip(self.labels, self.onsets_s, strict=True):
            session.mark(label, onset_s)
        return session

    def snapshots(self, preset, **overrides):
        session = self.session(preset, **overrides)
        return [*session.push(self.data), session.finish()]


def confirmed(ranking):
    return [site["channel"] for site in ranking["sites"] if site["confirmed"]]
