"""Tables and configs in Windows code pages, and configs that nest without end."""

import pytest

from processors.errors import InputError
from sim_sources.files import open_recording, read_text
from streamer.config import load_settings, parse_override

WORDS = [
    ("gb18030", ["左手", "通知", "休息"]),
    ("cp932", ["左手", "右手", "やすみ", "テスト"]),
    ("cp932", ["右手"]),
    ("cp949", ["왼손", "오른손", "휴식"]),
    ("cp1250", ["lewa ręka", "język", "spoczynek"]),
    ("cp1251", ["левая рука", "Покой"]),
    ("cp1251", ["рука"]),
    ("cp1252", ["Größe", "à gauche", "5 µV", "AÇÃO", "l’été"]),
    ("cp1252", ["main à droite"]),
]


@pytest.mark.parametrize(("encoding", "words"), WORDS)
def test_labels_are_read_and_the_guess_is_named(tmp_path, caplog, encoding, words):
    text = "time,C3,label\n" + "".join(f"{n / 100},1,{w}\n" for n, w in enumerate([*words, ""]))
    (tmp_path / "signal.csv").write_text(text, encoding)
    source = open_recording(tmp_path / "signal.csv")
    assert [marker.label for marker in source.markers] == words
    assert "is not UTF-8 and was read as" in source.warnings[0]

    (tmp_path / "config.toml").write_text(f"[targets.events]\nmove = {words}\n", encoding)
    assert load_settings(tmp_path / "config.toml").targets.events == {"move": tuple(words)}
    assert "config.toml is not UTF-8 and was read as" in caplog.text


def test_a_label_after_a_megabyte_of_numbers_is_read(tmp_path):
    text = "1.234,5.678,\n" * 80_000 + "1,2,Füße\n"
    (tmp_path / "long.csv").write_text(text, "cp1252")
    assert read_text(tmp_path / "long.csv") == text


@pytest.mark.parametrize(
    "text",
    [
        "seed = " + "[" * 5000 + "]" * 5000,
        "seed = " + "{a = " * 5000 + "1" + "}" * 5000,
        "[input.reader" + ".a" * 1500 + "]",
        "input.reader.a = " + "[" * 200 + "]" * 200,
    ],
    ids=["lists", "inline tables", "tables", "less than the parser's limit"],
)
def test_a_config_nested_without_end_is_refused(tmp_path, text):
    (tmp_path / "config.toml").write_text(text)
    with pytest.raises(InputError, match="nested more than"):
        load_settings(tmp_path / "config.toml")


def test_so_is_such_an_override():
    with pytest.raises(InputError, match="nested more than"):
        parse_override("seed=" + "[" * 5000)
