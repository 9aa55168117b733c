"""A relative density, or a density in air, that is entered as a density in vacuo.

Toluene at 20 °C has a density of 0.86688 g/mL, and water has 0.99820 g/mL. Toluene's relative
density is therefore 0.86844, and its density in air is 0.86581 g/mL.
"""

from decimal import Decimal

import pytest

from daq.bench.steps import do_step
from daq.lab.folder import Lab
from daq.runs.checks import CONFIRMED, SoftCheck
from daq.runs.steps import Entry
from drivers.sim.physics import true_density_g_ml
from tests.hands import doubts
from tests.remedies import clears, draft_of, justify

CODES = ("relative-density", "density-in-air")


def quantity_findings(view):
    return {each["code"]: each["strength"] for each in view["findings"] if each["code"] in CODES}


@pytest.fixture
def meter(hands):
    hands.water()
    return hands.meter


def test_duplicates_of_a_relative_density_get_no_clean_certificate(cli, meter):
    runs = [meter("S-1", "toluene", "0.86844")["run"] for _ in range(2)]
    assert "relative-density" in cli("certificate", "issue", "S-1", expect=2).err
    with clears("relative-density", draft_of(cli, "S-1"), advice="enter the density") as advice:
        advice.follow(cli, "correct", X="0.86688")
        cli("correct", runs[1], "--value", "0.86688", "--reason", "wrong quantity")
    assert cli("certificate", "issue", "S-1", "--json").json["density_g_ml"] == "0.8669"


def test_a_true_density_that_resembles_the_relative_density_can_be_justified(cli, meter):
    meter("S-1", "toluene", "0.86844")
    justify("relative-density", cli, "S-1")


def test_which_meter_readings_are_reported(meter):
    cases = [
        ("toluene", "0.86688", "20.00", {}),
        ("toluene", "0.86760", "20.00", {}),
        ("toluene", "0.86620", "20.00", {}),
        ("toluene", "0.86770", "20.00", {"relative-density": "tell"}),
        ("toluene", "0.86581", "20.00", {"density-in-air": "tell"}),
        ("toluene", "0.87230", "15.00", {"relative-density": "tell"}),  # 0.87152 / 0.99910
        ("toluene", "0.86476", "25.00", {"relative-density": "ask"}),  # 0.86221 / 0.99705
        ("benzene", "0.88066", "20.00", {"relative-density": "ask"}),  # 0.87908 / 0.99820
        ("mixed-xylenes", "0.86844", "20.00", {}),
        ("other", "0.86844", "20.00", {}),
    ]
    found = [quantity_findings(meter(f"S-{n}", *case[:3])) for n, case in enumerate(cases)]
    assert found == [case[3] for case in cases]


def test_true_densities_are_not_reported(meter):
    for product in ("benzene", "toluene", "o-xylene", "m-xylene", "p-xylene"):
        for cell_c in (15, 20, 30):
            density = f"{true_density_g_ml(product, cell_c):.5f}"
            assert not quantity_findings(meter(f"{product} {cell_c}", product, density, cell_c))


@pytest.mark.parametrize(
    ("reading", "expected"), [("0.8684", {"relative-density": "ask"}), ("0.8669", {})]
)
def test_a_hydrometer_reading(cli, hands, reading, expected):
    cli("hydrometer", "add", "H-1")
    run = hands.start("S-1", "toluene", "--hydrometer", "H-1")["run"]
    assert (
        doubts(cli("step", run, "--reading", reading, "--value", "20.0", "--json").json) == expected
    )


@pytest.mark.parametrize(
    ("command", "entry"),
    [
        ("measure S-1 --product toluene --meter meter", Entry(value="0.86770", temperature="20")),
        ("measure S-1 --product toluene --meter meter", Entry(value="0.86581", temperature="20")),
        ("measure S-1 --product toluene --hydrometer H-1", Entry(reading="0.8684", value="20.0")),
        ("qc water meter", Entry(value="1.00000", temperature="20")),
    ],
)
def test_a_person_is_asked_before_the_value_is_recorded(cli, folder, meter, command, entry):
    cli("hydrometer", "add", "H-1")
    run = cli(*command.split(), "--json").json["run"]
    with Lab.open(folder, "analyst") as lab:
        with pytest.raises(SoftCheck) as raised:
            do_step(lab, run, entry, look_first=True)
        (question,) = raised.value.unmet
        assert question.code in CODES
        done = do_step(lab, run, entry, accept={question.code: CONFIRMED}, look_first=True)
    assert (done.last_step.value, done.deviations) == (Decimal(entry.value), [])
