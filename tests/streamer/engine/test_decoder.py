"""Decoding as the trials come, and a calibration that carries over."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.decoding.planted import Eyes
from sinks.drawing.decoding import verdict
from sinks.session_folder.decoder_files import read_calibration, write_calibration
from streamer import Channel, InputError, Session, StreamInfo
from streamer.command_options import SessionOptions
from streamer.engine.pipeline import Engine
from streamer.runtime.session_outputs import Outputs
from tests.streamer.engine.made import Made
from tests.support import NO_EXTRAS, settings, snapshots, summary

LEFT, ODD = "<b>left", "=right"
EVENTS = {LEFT: [LEFT], ODD: [ODD]}


def subject(duration_s=90, seed=0):
    made = Made(duration_s=duration_s, interval_s=2.5)
    made.rng = np.random.default_rng(seed)
    made.labels[:] = np.concatenate([made.rng.permutation([LEFT, ODD]) for _ in range(40)])[
        : len(made.labels)
    ]
    made.data = made.data[:: 1 - 2 * (seed % 2)].copy()
    for column, label in ((1, LEFT), (5, ODD)):
        made.data[:, column] += (
            3 * made.noise((70, 170)) * made.during(0, 1.2, made.labels == label)
        )
    return made


def engine_for(made, labels=None, info=None, **overrides):
    chosen = settings("motor-ecog", **NO_EXTRAS, sites__enabled=False, **overrides)
    engine = Engine([info or made.info], chosen)
    for label, onset_s in zip(
        made.labels if labels is None else labels, made.onsets_s, strict=False
    ):
        engine.mark(label, onset_s)
    return engine


def decisions(made, labels=None, data=None, **options):
    engine = engine_for(made, labels, **options)
    engine.push(made.data if data is None else data)
    return np.array([each["p"] for each in engine.decoder.decisions], float), engine.snapshot()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made, out = subject(), tmp_path_factory.mktemp("calibration")
    engine = engine_for(made, targets__events=EVENTS, decoder__classes=[LEFT, ODD])
    with Outputs(engine, SessionOptions(out=out, headless=True), "", float, quiet=True) as outputs:
        outputs.publish([*engine.push(made.data), *engine.end_run()])
    return out


def fixed(folder):
    return {"decomposition__start_from": str(folder), "decoder__learn": False}


@pytest.mark.statistical
def test_a_calibration_passes_chance_and_its_folder_tells_of_every_trial(folder):
    decoder = summary(folder)["decoder"]
    assert decoder["passed"] and decoder["accuracy"] > 0.8 and decoder["doubt"] is None
    assert np.argmax(decoder["patterns"], axis=1).tolist() == [1, 5]
    header, *rows = (
        line.split("\t") for line in (folder / "decisions.tsv").read_text().splitlines()
    )
    assert (
        header == ["onset", "label", f"p_{LEFT}", f"p_{ODD}"] and len(rows) == decoder["n_trials"]
    )
    np.testing.assert_allclose([float(row[0]) for row in rows], subject().onsets_s, atol=0.05)
    assert {row[1] for row in rows} == {f"'{LEFT}", f"'{ODD}"} and rows[0][2:] == ["0.5", "0.5"]
    page = (folder / "report.html").read_text()
    assert "Above chance since" in page and "Pattern of &lt;b&gt;left" in page


def test_a_trials_own_label_and_later_ones_have_no_say_in_its_prediction():
    made, given = subject(40), {"decoder__classes": [LEFT, ODD]}
    turned = made.labels.copy()
    turned[9:] = np.where(turned[9:] == LEFT, ODD, LEFT)
    first, second = (decisions(made, labels, **given)[0] for labels in (made.labels, turned))
    assert (first[:10] == second[:10]).all() and (first[10] != second[10]).all()


@pytest.mark.statistical
def test_a_fixed_decoder_ignores_labels_and_copes_with_other_units_order_and_channels(folder):
    made = subject(40, seed=1)
    found, last = decisions(made, **fixed(folder))
    assert last["decoder"]["carried"] and last["decoder"]["accuracy"] > 0.9
    swapped = np.where(made.labels == LEFT, ODD, LEFT)
    assert (decisions(made, swapped, **fixed(folder))[0] == found).all()
    picks = [7, 6, 5, 4, 3, 1, 0]
    for unit, factor in (("V", 1e-6), ("", 1e-3)):
        channels = tuple(replace(made.info.channels[at], unit=unit) for at in picks)
        other = {
            "info": replace(made.info, channels=channels),
            "data": factor * made.data[:, picks],
        }
        order = {"decoder__classes": [ODD, LEFT]}
        assert decisions(made, **other, **order, **fixed(folder))[1]["decoder"]["accuracy"] > 0.9


@pytest.mark.statistical
def test_without_events_the_selection_steers_at_once_and_drift_is_followed(folder):
    made, then = subject(90, seed=1), summary(folder)
    engine = engine_for(made, [], **fixed(folder))
    assert np.isfinite(engine.control_choice().spread).all() and engine.decoder.model
    usual = engine.decoder.model.usual
    for name, ranking in engine.push(1.5 * made.data)[9]["rankings"].items():
        assert ranking["carried"] == ranking["selected"] == then["rankings"][name]["selected"]
        assert not ranking["settled"] and not ranking["record"]
    assert 0.4 < np.median(engine.decoder.model.usual - usual) < np.log(1.5**2)


@pytest.mark.statistical
def test_a_later_session_learns_on_and_confirms_anew(folder):
    last = decisions(subject(60, seed=1), decomposition__start_from=str(folder))[1]
    assert not last["decoder"]["carried"] and last["decoder"]["accuracy"] > 0.9
    assert all(
        r["carried"] is None and r["selected"] is not None for r in last["rankings"].values()
    )


@pytest.mark.statistical
def test_rest_is_the_time_between_events():
    made = subject(60)
    decoder = decisions(made, decoder__classes=[LEFT, ODD, "rest"])[1]["decoder"]
    counts = np.sum(decoder["confusion"], axis=1)
    assert counts[2] >= 0.7 * counts[:2].sum() and decoder["auc"] > 0.8


@pytest.mark.statistical
def test_classes_that_differ_in_the_eyes_alone_are_warned_of():
    last = snapshots(Eyes("blinks", 1.0, 40, 0), decoder__classes=["a", "b"], sites__enabled=False)[
        -1
    ]
    assert (
        "ocular" in last["decoder"]["doubt"]
        and last["decoder"]["doubt"] in last["health"]["warnings"]
    )


@pytest.mark.parametrize("in_blocks", [True, False])
def test_classes_in_blocks_are_said_to_be_untestable(in_blocks):
    made = subject(duration_s=45)
    labels = np.sort(made.labels) if in_blocks else np.resize([LEFT, ODD], len(made.labels))
    _, last = decisions(made, labels, decoder__classes=[LEFT, ODD])
    assert ("Mix the classes" in " ".join(last["health"]["warnings"])) == in_blocks
    assert ("Cannot be tested" in verdict(last, last["decoder"]).headline) == in_blocks


def test_a_class_without_trials_is_named_with_the_remedy():
    last = decisions(subject(30), decoder__classes=[LEFT, ODD, "foot"])[1]
    assert not last["decoder"]["ready"]
    assert any("no trial of 'foot'" in w and "--decode" in w for w in last["health"]["warnings"])


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"filter__band_hz": [60, 120]}, "the same band"),
        ({"decoder__classes": [LEFT, "rest"]}, "knows the classes"),
        ({"input__channels": ["c[0-3]"]}, "missing here"),
        ({"decomposition__start_from": ""}, "needs a decoder"),
        ({"decoder__classes": [LEFT]}, "two or more"),
    ],
)
def test_a_calibration_that_does_not_fit_is_refused(folder, overrides, words):
    info = StreamInfo("made", 500, tuple(Channel(f"c{n}", "ecog") for n in range(8)))
    with pytest.raises(InputError, match=words):
        Session(info, settings("motor-ecog", **fixed(folder) | overrides))


def test_a_waveform_decoder_of_format_1_keeps_its_plain_linear_scores(tmp_path):
    rng = np.random.default_rng(0)
    filters, weights, waves = (rng.normal(size=x) for x in ((2, 3), (2, 30), (4, 15, 3)))
    arrays = {"format": 1, "classes": ["a", "b"], "channels": ["x", "y", "z"], "to_si": np.ones(3)}
    arrays |= {"band_hz": [1, 40], "window_s": [0, 0.6], "is_power": False, "filters": filters}
    arrays |= {"weights": weights, "bias": [0.1, 0.9], "usual": np.zeros(2), "gain": 2.0}
    arrays |= {"covariance": np.eye(3), "ids": [0], "mi": [0.1], "label": [0, 1, 0, 1]}
    arrays |= {"session": [0] * 4, "summary": waves, "good": np.ones((4, 3), bool)}
    np.savez(tmp_path / "decoder.npz", **arrays)
    write_calibration(read_calibration(tmp_path), tmp_path)
    held = read_calibration(tmp_path)
    expected = weights @ (waves[3] @ filters.T).ravel() + [0.1, 0.9]
    np.testing.assert_allclose(held.model.scores(held.examples[3].summary), expected)


def test_a_stored_decoder_is_plain_arrays_and_a_damaged_one_is_refused(folder, tmp_path):
    with np.load(folder / "decoder.npz", allow_pickle=False) as stored:
        arrays = dict(stored)
    for spoilt in ({"weights": arrays["weights"][:1]}, {"classes": np.array([{}, {}])}):
        np.savez(tmp_path / "decoder.npz", **arrays | spoilt)
        with pytest.raises(InputError, match="Replay that session"):
            read_calibration(tmp_path)
