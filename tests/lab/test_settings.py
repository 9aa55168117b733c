"""Reading, validating and editing lab.toml."""

import re

import pytest

from daq.lab import settings_editor
from daq.lab.errors import Conflict, Refused
from daq.lab.folder import Lab
from daq.lab.settings_file import load_settings

VALID_SETTINGS = """\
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
def test_lab_toml_is_read_in_any_common_encoding_and_line_ending(load, encoding, line_end):
    settings = load(VALID_SETTINGS.replace("\n", line_end).encode(encoding))
    assert (settings.lab.name, settings.instruments["balance"].port) == ("Labor Süd", "COM3")
    assert settings.procedure.balance_wait_s == 900


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (VALID_SETTINGS + "[procedure]\nbalance_wiat_s = 1", "Did you mean balance_wait_s"),
        (
            VALID_SETTINGS.replace("port", "prot"),
            "instruments.balance.prot: There is no such setting",
        ),
        (VALID_SETTINGS.replace("[lab]", "[laboratory]"), "laboratory: There is no such setting"),
        (VALID_SETTINGS.replace("mt-sics", "mt-sicks"), "mt-sicks"),
        (VALID_SETTINGS.replace('port = "COM3"', ""), "port"),
        (VALID_SETTINGS + "[procedure]\nbalance_wait_s = nan", "procedure.balance_wait_s"),
        (VALID_SETTINGS + "[procedure]\nbalance_wait_s = -1", "procedure.balance_wait_s"),
        ("[procedure]\nwater_check_days = 1.5", "days: The value must be a whole number"),
        ("[procedure]\nair_density_g_ml = 1.2", r"g_ml: The value must be at most 0\.0014\.$"),
        ("[procedure]\nbath_window_s = 1e6", r"_s: The value must be at most 86400\.$"),
        (VALID_SETTINGS + "[procedure]\nbath_window_s = true", "procedure.bath_window_s"),
        (VALID_SETTINGS.replace('"COM3"', "COM3"), "line 6"),
        (VALID_SETTINGS.encode("cp1252"), "line 2, is not UTF-8"),
        ('[lab]\nlogo = "C:\\Users\\lab\\logo.png"', "line 2: a backslash"),
        ('[lab]\nlogo = "C:\\temp\\new.png"', "single quotes"),
        (VALID_SETTINGS + 'port = "COM4"', "port is set on line 6 and again on line 7"),
        pytest.param(VALID_SETTINGS + "#" * 10**6, "is over 1 MB", id="too large"),
    ],
)
def test_invalid_settings_file_is_rejected_with_the_cause(load, content, message):
    with pytest.raises(Refused, match=message):
        load(content)


def test_init_keeps_an_existing_lab_toml(cli, folder):
    folder.mkdir()
    (folder / "lab.toml").write_text(VALID_SETTINGS, "utf-8")
    cli("init")
    assert (folder / "lab.toml").read_text("utf-8") == VALID_SETTINGS


def test_command_without_a_lab_suggests_init(cli, folder):
    assert "pycnolab init" in cli("runs", expect=2).err
    assert not folder.exists()


def test_example_lines_of_a_new_lab_toml_can_be_uncommented(cli, folder, load):
    cli("init")
    text = re.sub("# (protocol|port) =", r"\1 =", (folder / "lab.toml").read_text("utf-8"))
    instruments = load(text).instruments
    assert [instrument.protocol for instrument in instruments.values()] == ["mt-sics", "fluke-150x"]


def test_editing_keeps_every_comment_and_is_recorded(cli, folder):
    cli("init")
    before = (folder / "lab.toml").read_text("utf-8")
    name = 'Süd "1" \\ #\n[x]'
    changes = {
        ("lab", "name"): name,
        ("instruments", "balance", "protocol"): "sbi",
        ("instruments", "balance", "port"): "COM3",
        ("instruments", "bench 2.b", "protocol"): "manual",
        ("procedure", "bath_window_s"): 45,
    }
    with Lab.open(folder, "sue") as lab:
        settings_editor.change_settings(lab, changes, settings_editor.settings_digest(lab.settings))
        with pytest.raises(Conflict):
            settings_editor.change_settings(
                lab, {("lab", "name"): "Nord"}, settings_editor.settings_digest(lab.settings)
            )
        with pytest.raises(Refused, match="bath_window_s"):
            settings_editor.change_settings(
                lab, {("lab", "name"): "Nord", ("procedure", "bath_window_s"): -1}
            )
        with lab.reading() as records:
            (event,) = settings_editor.settings_history(records)
    after, settings = (folder / "lab.toml").read_text("utf-8"), load_settings(folder)
    assert (settings.lab.name, settings.instruments["balance"].port) == (name, "COM3")
    assert list(settings.instruments) == ["balance", "thermometer", "bench 2.b"]
    assert re.findall("^#.*", after, re.M) == re.findall("^#.*", before, re.M)
    assert '# name = "Harbour Laboratory"\nname = "Süd' in after
    assert (event.operator, "observation time (s) from 30 to 45" in event.message) == ("sue", True)
