import pytest

from daq.lab.errors import Refused
from daq.lab.settings import load_settings

TEXT = """\
[lab]
name = "Labor Süd"

[instruments.balance]
protocol = "mt-sics"
port = "COM3"
"""


@pytest.fixture
def load(tmp_path):
    def write_and_load(content):
        (tmp_path / "lab.toml").write_bytes(content if type(content) is bytes else content.encode())
        return load_settings(tmp_path)

    return write_and_load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_lab_toml_as_any_editor_saves_it(load, encoding, line_end):
    settings = load(TEXT.replace("\n", line_end).encode(encoding))
    assert (settings.lab.name, settings.instruments["balance"].port) == ("Labor Süd", "COM3")
    assert settings.procedure.balance_wait_s == 900


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (TEXT + "[procedure]\nbalance_wiat_s = 1", "Did you mean balance_wait_s"),
        (TEXT.replace("port", "prot"), "instruments.balance.prot: no such setting"),
        (TEXT.replace("[lab]", "[laboratory]"), "laboratory: no such setting"),
        (TEXT.replace("mt-sics", "mt-sicks"), "mt-sicks"),
        (TEXT.replace('port = "COM3"', ""), "port"),
        (TEXT + "[procedure]\nbalance_wait_s = nan", "procedure.balance_wait_s"),
        (TEXT + "[procedure]\nbalance_wait_s = -1", "procedure.balance_wait_s"),
        (TEXT + "[procedure]\nbath_window_s = true", "procedure.bath_window_s"),
        (TEXT.replace('"COM3"', "COM3"), "line 6"),
        (TEXT.encode("cp1252"), "line 2, is not UTF-8"),
        ('[lab]\nlogo = "C:\\Users\\lab\\logo.png"', "line 2: a backslash"),
        ('[lab]\nlogo = "C:\\temp\\new.png"', "single quotes"),
    ],
)
def test_a_mistake_is_named(load, content, words):
    with pytest.raises(Refused, match=words):
        load(content)


def test_init_keeps_a_lab_toml_that_is_there(cli, folder):
    folder.mkdir()
    (folder / "lab.toml").write_text(TEXT, "utf-8")
    cli("init")
    assert (folder / "lab.toml").read_text("utf-8") == TEXT


def test_a_command_without_a_lab_says_how_to_make_one(cli, folder):
    assert "pycnolab init" in cli("runs", expect=2).err
    assert not folder.exists()
