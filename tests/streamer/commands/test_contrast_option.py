import pytest
import typer
from typer.testing import CliRunner

from streamer.command_options import SessionOptions
from streamer.commands.app import app


@pytest.mark.parametrize("command", ["demo", "run", "replay a.edf", "cohort folder"])
def test_each_contrast_takes_two_names(command):
    name, *arguments = command.split()
    words = ["--contrast", "left hand", "1", "--contrast", "a,b", "c", *arguments]
    given = typer.main.get_command(app).commands[name].make_context(name, words).params["contrast"]
    contrasts = SessionOptions(contrast=given).settings().targets.contrasts
    assert contrasts == (("left hand", "1"), ("a,b", "c"))


def test_one_name_is_refused():
    done = CliRunner().invoke(app, ["replay", "a.edf", "--contrast", "left"])
    assert done.exit_code == 2 and "requires 2 arguments" in done.output


def test_targets_on_the_command_line_replace_the_configs_contrasts(tmp_path):
    config = tmp_path / "own.toml"
    config.write_text('[targets]\nevents = {a = "1", b = "2"}\ncontrasts = [["a", "b"]]')

    def targets(**given):
        return SessionOptions(config=str(config), **given).settings().targets

    assert targets().contrasts == (("a", "b"),)
    for given in ({"event": ["c"]}, {"reference": ["EMG"]}, {"onsets": ["EMG"]}):
        assert targets(**given).contrasts == ()
    assert targets(event=["c", "d"], contrast=[("c", "d")]).contrasts == (("c", "d"),)
    turned = targets(contrast=[("b", "a")])
    assert (list(turned.events), turned.contrasts) == (["a", "b"], (("b", "a"),))
