"""Tables and configs in Windows code pages, and configs that nest without end."""

import pytest

from processors.errors import InputError
from sim_sources.files import open_recording, read_text
from streamer.config import load_settings, parse_override

WORDS = [
    ("gbk", "GBK", ["左手", "通知", "休息"]),
    ("gbk", "GBK", ["左"]),
    ("cp932", "Shift-JIS", ["左手", "右手", "やすみ", "テスト"]),
    ("cp932", "Shift-JIS", ["右手"]),
    ("cp1251", "Windows-1251", ["левая рука", "Покой"]),
    ("cp1251", "Windows-1251", ["рука"]),
    ("cp1252", "Windows-1252", ["Größe", "à gauche", "5 µV", "AÇÃO", "l’été"]),
]


@pytest.mark.parametrize(("encoding", "name", "words"), WORDS)
def test_labels_are_read_and_the_guess_is_named(tmp_path, caplog, encoding, name, words):
    text = "time,C3,label\n" + "".join(f"{n / 100},1,{w}\n" for n, w in enumerate([*words, ""]))
    (tmp_path / "signal.csv").write_text(text, encoding)
    source = open_recording(tmp_path / "signal.csv")
    assert [marker.label for marker in source.markers] == words
    assert f"read as {name}" in source.warnings[0]

    (tmp_path / "config.toml").write_text(f"[targets.events]\nmove = {words}\n", encoding)
    assert load_settings(tmp_path / "config.toml").targets.events == {"move": tuple(words)}
    assert f"config.toml is not UTF-8 and was read as {name}" in caplog.text


@pytest.mark.parametrize("word", ["Füße", "左手", "рука"])
def test_utf_8_with_a_stray_byte_is_still_refused(tmp_path, word):
    (tmp_path / "notes.txt").write_bytes(f"{word},1\n".encode() + b"caf\xe9,2\n")
    with pytest.raises(InputError, match="partly UTF-8"):
        read_text(tmp_path / "notes.txt")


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
