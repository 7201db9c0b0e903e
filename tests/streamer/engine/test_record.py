"""What becomes of evidence when the ICA renames or loses a component."""

import numpy as np
import pytest

from streamer.engine.unmixing import blind_fit
from tests.streamer.engine.made import Made
from tests.support import ranking, top

pytestmark = pytest.mark.statistical


def renamed_at(monkeypatch, made, time_s):
    """Give all snapshots of a session in which one refit gives every component a new id."""
    session, match_components, cut = (
        made.session("evoked"),
        blind_fit.match_components,
        round(time_s * made.sfreq),
    )
    found = session.push(made.data[:cut])

    def once(*arguments):
        monkeypatch.setattr(blind_fit, "match_components", match_components)
        new = match_components(*arguments)
        new.ids[new.present] += 1000
        return new

    monkeypatch.setattr(blind_fit, "match_components", once)
    return found[-1], [*session.push(made.data[cut:]), session.finish()]


def test_a_renamed_component_keeps_its_evidence_and_its_confirmation(monkeypatch):
    made = Made(sfreq=200, duration_s=45, interval_s=1.0)
    made.data[:, 3] += 6 * made.during(0.1, 0.2)
    before, after = renamed_at(monkeypatch, made, 35)
    old, new = top(before), top(after[-1])
    assert new["id"] == old["id"] + 1000 and new["confirmed_at_s"] == old["confirmed_at_s"] < 35
    assert min(top(each)["log10_evidence"] for each in after) > old["log10_evidence"] - 2
    record = {each["id"]: each for each in ranking(after[-1])["record"]}
    assert (record[old["id"]]["fate"], record[old["id"]]["successor"]) == ("renamed", new["id"])
    assert (record[new["id"]]["fate"], record[new["id"]]["peak_channel"]) == ("present", "c3")


@pytest.mark.slow
def test_one_that_no_longer_responds_is_no_heir_but_stays_in_the_record(monkeypatch):
    made = Made(sfreq=200, duration_s=235, interval_s=1.0, n_channels=4)
    made.data[:, 3] += 6 * made.during(0.1, 0.2, slice(25))
    before, after = renamed_at(monkeypatch, made, 215)
    found = ranking(after[-1])
    assert ranking(before)["record"] and found["place"] == "c3"
    assert np.mean([each["fate"] != "present" for each in found["record"]]) == 1
    assert not any(entry["confirmed"] for entry in found["entries"])
