from sim_sources.simulation import make_scene
from streamer.commands.demo import compare
from tests.sinks.display.made import site, with_sites


def test_the_places_stand_beside_the_planted_peak():
    patient = make_scene("evoked", duration_s=5)
    names, field = patient.streams[0].ch_names[:32], patient.truth[0].topography
    peak = names[abs(field - field.mean()).argmax()]
    made = with_sites(targets=("stimulus",), names=names)
    lead = f"stimulus: the planted source peaks at {peak}."
    assert next(compare(made, patient, {})) == f"{lead} No place was named."
    told = next(compare(made, patient, {"stimulus": [(21.0, "Oz"), (65.0, "Cz")]}))
    assert told == f"{lead} Place named: Oz at 0:21, then Cz at 1:05."


def test_a_false_site_in_the_null_scene_is_owned_up_to():
    (told,) = compare(with_sites(site("E1")), make_scene("null", duration_s=5), {})
    assert "no source was planted, and 1 site and 0 components confirmed" in told
