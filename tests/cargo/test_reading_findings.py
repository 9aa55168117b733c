"""Test the findings about the readings at a tank, and follow the advice of each finding."""

import pytest

from tests.cargo.surveys import Survey
from tests.cargo.test_levels import DATA, LINEAR, ROOF, Terminal
from tests.remedies import clears

TOLUENE = "toluene,0.8714,15C"


@pytest.fixture
def terminal(cli, manual_lab, tmp_path):
    return Terminal(cli, tmp_path)


@pytest.fixture
def transfer(cli, terminal, tmp_path):
    """A delivery of 600 m³ from a tank that holds 0.1 m³ per millimetre."""
    terminal.add(LINEAR, "--reference-height", "10500 mm")
    return Survey(cli, tmp_path / "transfer.csv").write(
        f"T,opening,{TOLUENE},8000 mm,,40 mm,10504 mm",
        f"T,closing,{TOLUENE},2000 mm,,42 mm,10.497 m",
        header="tank,gauging,product,density,temperature,dip,ullage,water dip,observed height",
    )


def test_the_readings_of_a_shore_tank_must_agree(transfer):
    assert transfer()["findings"] == []
    transfer.edit("10504 mm", "10430 mm")
    with clears("reference-height-differs", transfer, advice="gauge the tank again"):
        transfer.edit("10430 mm", "10504 mm")
    transfer.edit("42 mm", "42 cm")
    with clears("free-water-changed", transfer, advice="both water dips"):
        transfer.edit("42 cm", "42 mm")
    transfer.edit("2000 mm,", ",7000 mm")
    with clears("dip-and-ullage", transfer, advice="Correct the wrong entry"):
        transfer.edit(",7000 mm", "7000 mm,")
    transfer.edit("8000 mm,", ",2500 mm")
    transfer.edit("7000 mm", "300 mm")
    assert transfer()["findings"] == []  # a nearly empty tank is dipped


def test_an_entered_roof_must_agree_with_the_registered_roof(terminal):
    terminal.add(LINEAR, *ROOF)  # 8703 kg of toluene is 10 m³
    assert terminal.report(dip="5 m", roof="-10 m3")["findings"] == []
    cells = {"dip": "5 m", "roof": "10 m3"}
    with clears("roof-differs", lambda: terminal.report(**cells), advice="Remove the entered"):
        del cells["roof"]


def test_three_temperatures_must_agree(terminal):
    terminal.add(LINEAR)
    cells = {"product": "toluene", "density": "0.8714", "dip": "8 m"}
    cells |= {"temperature_top": "19.3", "temperature_middle": "15", "temperature_bottom": "14.7"}
    with clears("tank-temperatures-differ", lambda: terminal.report(**cells), advice="each temp"):
        cells["temperature_top"] = "16.3"


def test_the_trims_and_the_factor_of_a_vessel_must_be_plausible(cli, terminal, tmp_path):
    tables = "--table", DATA / "ship-tank.csv", "--trim-table", DATA / "ship-trim.csv"
    for name in ("1P", "1S"):
        cli("tank", "add", name, "--vessel", "MT A", *tables, "--trim-positive", "stern")
    survey = Survey(cli, tmp_path / "ullages.csv").write(
        f"1P,{TOLUENE},1893 mm,0.5m stern",
        f"1S,{TOLUENE},1902 mm,0.6m head",
        header="tank,product,density,temperature,ullage,trim",
    )
    survey.flags = ["--vessel", "MT A"]
    with clears("trims-differ", survey, advice="direction of each trim"):
        survey.edit("head", "stern")
    survey.flags += ["--draft-forward", "7.5m", "--draft-aft", "7m"]
    with clears("trims-differ", survey, advice="against the drafts"):
        survey.edit("stern", "head")
    survey.flags += ["--vef", "1.0101"]
    with clears("unusual-vef", survey, advice="correct a wrong entry"):
        survey.flags[-1] = "1.0011"
    assert survey()["findings"] == []


def test_an_entered_value_must_agree_with_the_readings_that_it_overrides(terminal):
    def report():
        return terminal.report(**cells)

    depths = {"temperature_top": "15.4", "temperature_middle": "15", "temperature_bottom": "14.7"}
    levels = {"dip": "5 m", "water_dip": "3 cm"}
    correct = {"volume": "502.1 m3", "free_water": "5 m3", "temperature": "15.0C"}
    cells = levels | depths | correct | {"volume": "520 m3"}
    assert report()["findings"] == []  # the tank is not registered
    terminal.add(LINEAR)
    for name, wrong in (("volume", "520 m3"), ("free_water", "8 m3"), ("temperature", "15.5C")):
        cells[name] = wrong
        with clears("entered-value-differs", report, advice="correct the one that is wrong"):
            cells[name] = correct[name]
    cells = {"dip": "5 m", "GOV": "497 m3"}  # a GOV is not the volume at the level
    assert report()["findings"] == []
