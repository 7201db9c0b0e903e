"""Which side of the sulcus is postcentral, from a file to the summary and the report."""

import mne
import numpy as np
import pytest
from typer.testing import CliRunner

from processors.channels.electrodes import derivations
from processors.signal.control_signal import ControlFilter
from sim_sources.files import from_raw
from sinks.drawing import verdict_words
from streamer.commands.app import app
from streamer.session import feed
from tests.support import ranking, samples, snapshots, start, summary

STRIP = [f"S{number}" for number in range(1, 9)]
BIPOLAR = [f"S{number}-S{number + 1}" for number in range(1, 8)]


def strip(n20_ms=20, sign=1, bads=(), bipolar=False, p25_by_label=(("pulse", 2.0),)):
    """Ten seconds with the sulcus between S4 and S5, and S4 behind it. The labels take turns."""
    rng, offsets = np.random.default_rng(0), np.arange(8)[:, None] - 3.5
    wall, crown = offsets / (offsets**2 + 1) ** 1.5, ((offsets + 0.5) ** 2 + 1) ** -1.5
    data_uv, ms = 4 * rng.normal(size=(8, 10_000)), np.arange(100)
    data_uv += 30 * np.sin(2 * np.pi * 50 * np.arange(10_000) / 1000)

    def wave(lag_ms, width_ms):
        return np.exp(-0.5 * ((ms - n20_ms - lag_ms) / width_ms) ** 2)

    artifact = 2000 * rng.uniform(-1, 1, (8, 1)) * np.exp(-ms)
    onsets, labels = np.arange(500, 9700, 213), []
    for number, onset in enumerate(onsets):
        label, p25 = p25_by_label[number % len(p25_by_label)]
        response = 2.8 * wall * (wave(0, 2) - wave(11, 3.5)) + p25 * crown * wave(5, 2.5)
        data_uv[:, onset : onset + 100] += 50 * response + artifact
        labels.append(label)
    data_uv = data_uv[:-1] - data_uv[1:] if bipolar else data_uv
    info = mne.create_info(BIPOLAR if bipolar else STRIP, 1000, "ecog")
    info["bads"] = list(bads)
    raw = mne.io.RawArray(sign * 1e-6 * data_uv, info, verbose=False)
    return raw.set_annotations(mne.Annotations(onsets / 1000, 0, labels))


def replay(raw, folder, *options):
    """Give the summary, and all that was printed and reported."""
    raw.save(path := folder.with_name(f"{folder.name}_raw.fif"), verbose=False)
    given = ["--config", "somatosensory", "--set", "ranking.surrogates=99", *options]
    done = CliRunner().invoke(app, ["replay", str(path), *given, "--headless", "--out", folder])
    assert done.exit_code == 0, done.output
    report = (folder / "report.html").read_text("utf-8")
    return summary(folder), " ".join(done.output.split()), report


def warned(snapshot, text):
    return any(text in warning for warning in snapshot["health"]["warnings"])


@pytest.mark.statistical
@pytest.mark.parametrize("n20_ms", [15, 30])
def test_a_childs_and_a_cooled_adults_sides(tmp_path, n20_ms):
    last, printed, report = replay(strip(n20_ms), tmp_path / "session")
    reversal = ranking(last)["reversal"]
    assert (reversal["between"], reversal["postcentral"]) == ([["S4", "S5"]], STRIP[:4])
    assert reversal["latency_s"] == pytest.approx(n20_ms / 1000, abs=0.0015)
    said = "S4 behind the sulcus; S5 in front (polarity shown by the P25)"
    assert said in printed and said in report and not warned(last, "invert")


@pytest.mark.statistical
@pytest.mark.parametrize(("sign", "remedy"), [(-1, "true"), (1, "false")])
def test_a_negative_p25_gives_the_pair_alone_and_the_remedy(sign, remedy):
    found = snapshots(from_raw(strip(sign=sign)), "somatosensory", input__invert=sign > 0)
    assert not any(each["detail"]["evoked"]["pulse"]["negative"] for each in found)
    reversal = ranking(last := found[-1])["reversal"]
    assert (reversal["between"], reversal["postcentral"]) == ([["S4", "S5"]], None)
    assert warned(last, f"--set input.invert={remedy}")
    assert "sides unknown: the P25 is negative" in verdict_words.verdict(last, "pulse").detail


@pytest.mark.statistical
def test_one_targets_negative_p25_takes_the_sides_from_all():
    raw = strip(sign=-1, p25_by_label=[("median", 2.0), ("thumb", 0.0)])
    twice = mne.concatenate_raws([raw, raw.copy()], verbose=False)
    reversal = ranking(snapshots(from_raw(twice), "somatosensory")[-1], "thumb")["reversal"]
    assert (reversal["between"], reversal["postcentral"]) == ([["S4", "S5"]], None)


@pytest.mark.statistical
def test_an_inverted_recording_with_the_setting_is_the_upright_one_on_the_fast_path_too():
    ends, controls = [], []
    for sign in (1, -1):
        source = from_raw(strip(sign=sign))
        engine = start(source, "somatosensory", input__invert=sign < 0)
        ends.append(list(feed(engine, source))[-1])
        fast = ControlFilter(engine.control_setup(), engine.control_choice())
        controls.append(fast.apply(samples(source)))
    assert "(amplifier taken as inverted)" in verdict_words.verdict(ends[1], "pulse").detail
    assert [end["detail"]["evoked"]["pulse"].pop("inverted") for end in ends] == [False, True]
    assert ends[0] == ends[1] and ranking(ends[1])["reversal"]["postcentral"] == STRIP[:4]
    assert controls[0].std() > 0 and (controls[0] == controls[1]).all()


@pytest.mark.statistical
def test_a_contact_that_the_file_marks_bad_keeps_its_place_also_after_a_session_without_it(
    tmp_path,
):
    raw = strip(bads=["S4"]).apply_function(lambda values: np.nan * values, "S4")
    # Earlier releases typed such a contact misc.
    earlier, *_ = replay(raw, tmp_path / "earlier", "--set", "input.types.S4=misc")
    assert "S4" not in earlier["channels"]
    last, printed, _ = replay(raw, tmp_path / "session", "--start-from", tmp_path / "earlier")
    assert last["channels"] == STRIP and last["health"]["bad_channels"] == ["S4"]
    assert "N20 changes sign near S4" in printed and "S3 behind the sulcus; S5" in printed
    assert {each["id"] for each in earlier["components"]} & {c["id"] for c in last["components"]}


@pytest.mark.parametrize(("named", "bad"), [("S*", [3]), ("S4", [])])
def test_only_its_full_name_among_the_types_brings_a_marked_contact_back(named, bad):
    engine = start(from_raw(strip(bads=["S4"])), "somatosensory", input__types={named: "ecog"})
    assert engine.plan.known_bad == bad


@pytest.mark.statistical
def test_bipolar_channels_are_told_why_not_and_a_bipolar_reference_changes_nothing():
    found = snapshots(from_raw(strip(bipolar=True)), "somatosensory")
    assert not any(ranking(each)["reversal"] for each in found) and warned(found[-1], "bipolar")
    verdict = verdict_words.verdict(found[-1], "pulse")
    assert verdict.headline == "N20 reversal not looked for" and "bipolar" in verdict.detail
    last = snapshots(from_raw(strip()), "somatosensory", filter__reference="bipolar")[-1]
    assert ranking(last)["reversal"]["postcentral"] == STRIP[:4]


@pytest.mark.parametrize(
    ("form", "is_bipolar"),
    [
        *((form, True) for form in ("S{0}-S{1}", "EEG S0{0} - S0{1}", "S{0}-{1}", "S{0}_S{1}")),
        *((form, True) for form in ("S{0}S{1}", "A{0}-B{0}", "LA'{1}-LA'{0}")),
        *((form, False) for form in ("S{0}", "S{0}-S8", "S{0}-Ref{0}", "Grid1_{0}", "{0}{1}")),
    ],
)
def test_bipolar_names(form, is_bipolar):
    names = [form.format(number, number + 1) for number in range(1, 8)]
    assert derivations(names, range(7)) == list(range(7)) * is_bipolar


@pytest.mark.statistical
@pytest.mark.parametrize("sign", [1, -1])
def test_without_a_p25_the_sides_need_the_users_word(sign):
    source = from_raw(strip(sign=sign, p25_by_label=[("pulse", 0.0)]))
    found = snapshots(source, "somatosensory")
    assert not any(each["detail"]["evoked"]["pulse"]["negative"] for each in found)
    assert ranking(found[-1])["reversal"]["between"] == [["S4", "S5"]]
    assert "state it with input.invert" in verdict_words.verdict(found[-1], "pulse").detail
    stated = snapshots(source, "somatosensory", input__invert=sign < 0)[-1]
    assert ranking(stated)["reversal"]["postcentral"] == STRIP[:4]


@pytest.mark.statistical
@pytest.mark.parametrize("offset_ms", [-90, -30, 45, 95])
def test_the_pulses_are_timed_by_their_artifact(offset_ms):
    raw = strip()
    raw.set_annotations(mne.Annotations(raw.annotations.onset + offset_ms / 1000, 0, "pulse"))
    last = snapshots(from_raw(raw), "somatosensory")[-1]
    reversal = ranking(last)["reversal"]
    assert (reversal["between"], reversal["postcentral"]) == ([["S4", "S5"]], STRIP[:4])
    assert reversal["latency_s"] == pytest.approx(0.02, abs=0.0015)
    (warning,) = last["health"]["warnings"]
    assert f"{abs(offset_ms)} ms {'before' if offset_ms > 0 else 'after'} the markers" in warning
