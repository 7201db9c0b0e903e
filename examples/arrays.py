"""The Python API on made-up data: a session, and the estimators alone."""

import numpy as np

import mispectrum
from mispectrum import Channel, Session, StreamInfo, load_settings

sfreq, rng = 250, np.random.default_rng(0)
onsets_s = np.arange(2, 58, 1.5) + rng.uniform(-0.2, 0.2, 38)
times_s = np.arange(60 * sfreq) / sfreq
response = np.exp(-0.5 * ((times_s[:, None] - onsets_s - 0.2) / 0.03) ** 2).sum(axis=1)
data = rng.normal(0, 5, (len(times_s), 4)) + np.outer(response, [20, 8, 0, -5])

info = StreamInfo("amp", sfreq, tuple(Channel(n, "eeg", "uV") for n in ("C3", "Cz", "C4", "Pz")))
session = Session(info, load_settings("evoked", {"targets.events": {"tap": ["tap"]}}))
for onset_s in onsets_s:
    session.mark("tap", onset_s)
for chunk in np.array_split(data, 600):
    session.push(chunk)  # gives the snapshots that the chunk completes
last = session.finish()
best = last["rankings"]["tap"]["entries"][0]
peak = next(c["peak_channel"] for c in last["components"] if c["id"] == best["id"])
print(f"{peak}: confirmed after {best['confirmed_at_s']} s")

components = data @ mispectrum.fit_ica(data, sfreq).filters.T
test = mispectrum.mi_spectrum(components, sfreq, onsets_s, (0.0, 0.6))
evidence = mispectrum.log10_evidence(components, sfreq, onsets_s, (0.0, 0.6))
print("corrected p:", test.p_corrected.round(3), "log10 evidence:", evidence[-1].round(1))
