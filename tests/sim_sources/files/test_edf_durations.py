import numpy as np

from sim_sources.files import open_recording


def test_annotations_keep_their_durations(write_edf):
    tals = [b"+0\x14\x14\0+0.5\x151.25\x14move\x14\0", b"+1\x14\x14\0+1.5\x14beep\x14\0"]
    source = open_recording(write_edf([("C3", "uV", np.ones((2, 100)))], tals, "EDF+C"))
    assert [(m.label, m.duration_s) for m in source.markers] == [("move", 1.25), ("beep", 0)]
