"""The outlets, read with nothing but pylsl from another process."""

import io
import json
import os
import pickle
import subprocess
import sys
import threading

import numpy as np
import pylsl
import pytest

from processors.streams import Chunk
from sim_sources.simulation import make_scene
from sinks.child_process import receive
from streamer import InputError
from streamer.acquisition.inlet import Inlet
from streamer.acquisition.lsl_discovery import Browser, find
from streamer.acquisition.lsl_loopback import stay_local
from streamer.acquisition.messages import Batch, WantedStreams
from streamer.acquisition.send_queue import SendQueue
from tests import seeds
from tests.support import COMMAND, ROOT, likeness, summary


def connect(name):
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=60)[0], recover=False)
    inlet.open_stream(10)
    return inlet


@pytest.mark.statistical
@pytest.mark.slow
def test_a_plain_client_reads_all_three_outlets(rig):
    name = "<b>hand</b> & 'arm'"
    options = ["--event", f"{name}=move", "--duration", 60, "--speed", 5, "--out", rig.folder]
    options += ["--seed", seeds.shift]
    demo = rig.start(
        [*COMMAND, "demo", "ecog", "--headless", "--outlet", *options], stdout=subprocess.DEVNULL
    )
    inlets = [connect(f"mispectrum-{kind}") for kind in ("rankings", "scores", "control")]
    infos = [inlet.info(10) for inlet in inlets]
    cursor = rig.start([sys.executable, ROOT / "examples" / "cursor.py"], stdout=subprocess.PIPE)
    drawn = []
    reader = threading.Thread(target=lambda: drawn.extend(cursor.stdout))
    reader.start()
    values, stamps, alive = [[], [], []], [[], [], []], {0, 1, 2}
    while alive:
        for index in list(alive):
            try:
                samples, times = inlets[index].pull_chunk(0.02, 64 if index < 2 else 4096)
            except pylsl.util.LostError:
                alive.remove(index)
            else:
                values[index] += samples
                stamps[index] += times
    assert demo.wait(60) == cursor.wait(30) == 0
    reader.join()
    assert json.loads(values[0][-1][0]) == summary(rig.folder)
    ranking = summary(rig.folder)["rankings"][name]
    best = ranking["entries"][0]
    assert values[1][-1] == pytest.approx([best["id"], best["mi"], best["p_corrected"], 1])
    assert infos[1].get_channel_labels() == [
        f"{name}/{s}" for s in ("id", "mi", "p_corrected", "confirmed")
    ]
    assert infos[2].get_channel_labels() == [name]
    assert all(info.source_id().startswith(info.name()) for info in infos)

    origin_s = stamps[0][-1] - summary(rig.folder)["time_s"] + 0.001
    control, times_s = np.array(values[2])[:, 0], np.array(stamps[2]) - origin_s
    np.testing.assert_allclose(np.diff(times_s), 0.001, atol=5e-4)
    assert np.isnan(control[times_s < 8]).all()
    valid = np.isfinite(control) & (times_s < 60)
    assert valid.sum() > 10_000
    delay_s = float(infos[2].desc().child_value("group_delay_s"))
    power = make_scene("ecog", duration_s=60).truth[0].power(0, 60)
    true = power[((times_s[valid] - delay_s) * 1000).astype(int)]
    # By quarter seconds, since the power of noise is itself noisy.
    quarters = [np.convolve(each, np.ones(250), "valid")[::250] for each in (control[valid], true)]
    assert likeness(*quarters) > 0.65
    assert len({line.index("O") for line in drawn if "O" in line}) > 10


def test_discovery_lists_the_candidates_and_markers_keep_their_bytes(rig):
    infos = [pylsl.StreamInfo(rig.name, "EEG", 4, 100, "int16", f"{rig.name}-{n}") for n in "ab"]
    infos.append(pylsl.StreamInfo(f"{rig.name}-m", "Markers", 1, 0, "string", "m"))
    outlets, browser = [pylsl.StreamOutlet(info) for info in infos], Browser()
    with pytest.raises(InputError, match=f"Several streams.*{rig.name}-a.*{rig.name}-b"):
        find(browser, WantedStreams(rig.name), threading.Event())
    (chosen,), (markers,) = find(browser, WantedStreams(f"{rig.name}-b", ("m",)), threading.Event())
    assert chosen.info.ch_names == ["Ch1", "Ch2", "Ch3", "Ch4"]
    inlet = Inlet(markers, "m", is_markers=True, rebase=False, warn=print)
    outlets[2].push_chunk([b"Fu\xdf", b"hand"])
    labels = []
    while len(labels) < 2:
        labels += inlet.pull(10)[0][:, 0].tolist()
    assert labels == [b"Fu\xdf", b"hand"]


def test_the_outbox_drops_the_oldest_and_says_so():
    class Stuck(io.BytesIO):
        release = threading.Event()

        def write(self, content):
            self.release.wait()
            return super().write(content)

    pipe = Stuck()
    send_queue = SendQueue(pipe, most_bytes=50_000)
    for number in range(20):
        send_queue.put(Batch([Chunk("a", np.zeros((1000, 1)), np.zeros(1000))], "live", number))
    pipe.release.set()
    send_queue.close()
    messages = list(receive(io.BytesIO(pipe.getvalue() + pickle.dumps("cut")[:5])))
    assert [message.sent_s for message in messages[-3:]] == [17, 18, 19]
    assert len(messages) <= 5
    assert any("skipped" in getattr(message, "text", "") for message in messages)


def test_a_users_own_lsl_config_is_never_replaced(monkeypatch, tmp_path):
    chosen = os.environ["LSLAPICFG"]
    stay_local()
    assert os.environ["LSLAPICFG"] == chosen
    with monkeypatch.context() as patch:
        patch.setenv("LSLAPICFG", str(tmp_path / "gone.cfg"))
        with pytest.raises(InputError, match="does not exist"):
            stay_local()
        patch.delenv("LSLAPICFG")
        stay_local()
        with open(os.environ["LSLAPICFG"]) as file:  # noqa: PTH123
            assert "ResolveScope = machine" in file.read()
