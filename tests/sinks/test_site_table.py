import csv
import json

import pytest
from typer.testing import CliRunner

from processors.errors import InputError
from sinks.session_folder.writer import SessionFolder, check_free, write_sites
from streamer.commands.app import app
from tests.sinks.display.made import NAMES, POSITIONS_M, site, with_sites


def rows(folder):
    with (folder / "sites.tsv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def test_a_row_for_each_target_and_channel(tmp_path):
    bands = [{"band_hz": None, "log10_evidence": 1.0, "effect": 2e-6, "effect_unit": "V"}]
    made = with_sites(site("E1", bands=bands), place="E1", targets=("a", "b"))
    made["detail"]["sensors"]["positions_m"][0], made["health"]["bad_channels"] = None, ["E0"]
    write_sites(made, tmp_path)
    table = rows(tmp_path)
    assert [(r["target"], r["channel"]) for r in table] == [(t, n) for t in "ab" for n in NAMES]
    assert set(table[0]) >= set(site("E1"))
    silent, found = table[:2]
    assert [float(found.pop(axis)) for axis in ("x_m", "y_m", "z_m")] == POSITIONS_M[1].tolist()
    assert json.loads(found.pop("bands")) == bands
    assert (
        "|".join(found.values())
        == "a|E1|true|12.0|5.0|-3.0|dB|[14.0, 30.0]|true|n/a|true|false|n/a|false|n/a"
        "|responds|n/a|n/a"
    )
    assert [silent[key] for key in ("confirmed", "confirmed_at_s", "bad", "x_m")] == [
        "false",
        "n/a",
        "true",
        "n/a",
    ]


def test_labels_stay_text(tmp_path):
    written = {"a\tb": "a\tb", "a\nb": "a\nb", "a\rb": "a\rb", 'a"b': 'a"b', "仰卧": "仰卧"}
    written |= {
        "=A1": "'=A1",
        "a\t=1": "a\t'=1",
        "1-2": "'1-2",
        "n/a": "'n/a",
        "a\ud800": r"a\ud800",
    }
    write_sites(with_sites(names=[*written, *NAMES][:32], targets=("@x",)), tmp_path)
    table = rows(tmp_path)
    assert [row["channel"] for row in table] == [*written.values(), *NAMES][:32]
    assert {row["target"] for row in table} == {"'@x"}


def test_it_follows_the_summary_is_rebuilt_and_is_never_overwritten(tmp_path):
    folder = SessionFolder(tmp_path)
    folder.publish(with_sites())
    assert {row["confirmed"] for row in rows(tmp_path)} == {"false"}
    folder.publish(with_sites(site("E1")))
    folder.close()
    last = rows(tmp_path)
    assert [row["channel"] for row in last if row["confirmed"] == "true"] == ["E1"]
    (tmp_path / "sites.tsv").unlink()
    (tmp_path / "components-ica.fif").touch()
    assert CliRunner().invoke(app, ["report", str(tmp_path)]).exit_code == 0
    assert rows(tmp_path) == last
    for path in set(tmp_path.iterdir()) - {tmp_path / "sites.tsv"}:
        path.unlink()
    with pytest.raises(InputError, match=r"already holds sites\.tsv"):
        check_free(tmp_path)


def test_a_table_that_cannot_be_written_costs_nothing_else(tmp_path):
    (tmp_path / "sites.tsv").mkdir()
    folder = SessionFolder(tmp_path)
    with pytest.raises(InputError, match="mispectrum report"):
        folder.publish(with_sites())
    folder.close()
    assert {p.name for p in tmp_path.iterdir()} == {"sites.tsv", "summary.json", "rankings.jsonl"}
