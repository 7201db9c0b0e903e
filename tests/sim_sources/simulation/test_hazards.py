import numpy as np
import pytest

from processors.errors import InputError
from sim_sources.simulation import make_scene
from tests.support import drain, samples


def scene(*hazards, duration_s=24):
    return make_scene("ecog", seed=2, duration_s=duration_s, n_channels=16, hazards=hazards)


def added(hazard):
    return (samples(scene(hazard)) - samples(scene()))[:, :16]


def moving(data):
    onsets_s = np.array([event.stamp_s for event in scene().events(0, 24)])
    since_s = np.arange(len(data))[:, None] / 1000 - onsets_s
    return ((since_s > -0.2) & (since_s < 1.4)).any(axis=1)


def test_a_muscle_tenses_with_the_task_and_is_largest_at_an_edge():
    data = added("muscle")
    sizes = data[moving(data)].std(axis=0).reshape(4, 4)
    assert data[~moving(data)].std() < 0.05 * sizes.mean()
    assert 0 < sizes[1:3, 1:3].max() < sizes.max()


def test_one_lead_is_tugged():
    data = added("lead")
    assert (np.abs(data).max(axis=0) > 1).sum() == 1
    assert moving(data)[1:][np.abs(np.diff(data, axis=0)).max(axis=1) > 20].all()


def test_a_train_saturates_the_two_contacts_that_respond_most():
    data = samples(scene("stimulation"))[:, :16]
    saturated = np.abs(data) >= 3200
    strongest = np.argsort(-np.abs(scene().truth[0].topography))[:2]
    assert set(np.flatnonzero(saturated.mean(axis=0) > 0.02)) == set(strongest)
    assert not saturated[:17_900].any() and not saturated[22_000:].any()


def test_a_sedated_patient_answers_late_or_not_at_all():
    made = scene("sedation", duration_s=90)
    read = drain(made, 10.0)
    emg = np.abs(read.data[:, -1]) > 40
    cues = [round(1000 * stamp_s) for _, stamp_s in read.markers]
    delays_ms = [emg[at : at + 1500].argmax() for at in cues if emg[at : at + 1500].any()]
    assert 0.4 < len(delays_ms) / len(cues) < 0.9
    assert min(delays_ms) > 200 and max(delays_ms) > 900


def test_hazards_do_not_depend_on_the_chunks():
    made = scene("muscle", "lead", "stimulation", "sedation", duration_s=21)
    np.testing.assert_allclose(drain(made, 0.37).data, samples(made), atol=1e-3)


@pytest.mark.parametrize(
    ("name", "hazard", "remedy"),
    [("ecog", "cautery", "sedation"), ("nerve", "lead", "ecog"), ("motor", "stimulation", "ecog")],
)
def test_a_hazard_that_cannot_be_is_refused(name, hazard, remedy):
    with pytest.raises(InputError, match=remedy):
        make_scene(name, hazards=(hazard,))
