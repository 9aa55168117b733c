"""A relative density, or a density in air, that is entered as a density in vacuo.

Toluene at 20 °C has a density of 0.86688 g/mL, and water has 0.99820 g/mL. Toluene's relative
density is therefore 0.86844, and its density in air is 0.86581 g/mL.
"""

from decimal import Decimal

import pytest

from daq.engine.steps import perform_step
from daq.lab.folder import Lab
from daq.runs.checks import CONFIRMED, ReasonRequired
from daq.runs.steps import StepEntry
from drivers.sim.physics import true_density_g_ml
from tests.remedies import clears, draft_of

CODES = ("relative-density", "density-in-air")


def quantity_findings(view):
    return {
        finding["code"]: finding["strength"]
        for finding in view["findings"]
        if finding["code"] in CODES
    }


@pytest.fixture
def meter(hands):
    hands.water()
    return hands.meter


def test_duplicates_of_a_relative_density_get_no_clean_certificate(cli, meter):
    runs = [meter("S-1", "toluene", "0.86844")["run"] for _ in range(2)]
    (note,) = (text for text in draft_of(cli, "S-1")()["certificate"]["notes"] if "0.8684" in text)
    assert "relative density" in note
    with clears("relative-density", draft_of(cli, "S-1"), advice="enter the density") as advice:
        advice.follow(cli, "correct", X="0.86688")
        cli("correct", runs[1], "--value", "0.86688", "--reason", "wrong quantity")
    assert cli("certificate", "issue", "S-1", "--json").json["density_g_ml"] == "0.8669"


def test_a_value_within_the_scatter_of_cargoes_is_shown_only_to_the_reviewer(cli, meter):
    meter("S-1", "toluene", "0.86770")
    preview = draft_of(cli, "S-1")()
    assert "relative-density" in [note["code"] for note in preview["reviewer_notes"]]
    assert not any("relative density" in note for note in preview["certificate"]["notes"])


def test_which_meter_readings_are_reported(meter):
    cases = [
        ("toluene", "0.86688", "20.00", {}),
        ("toluene", "0.86760", "20.00", {}),
        ("toluene", "0.86620", "20.00", {}),
        ("toluene", "0.86770", "20.00", {"relative-density": "tell"}),
        ("toluene", "0.86581", "20.00", {"density-in-air": "tell"}),
        ("toluene", "0.87230", "15.00", {"relative-density": "tell"}),  # 0.87152 / 0.99910
        ("toluene", "0.86476", "25.00", {"relative-density": "tell"}),  # 0.86221 / 0.99705
        ("benzene", "0.88066", "20.00", {"relative-density": "tell"}),  # 0.87908 / 0.99820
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
    ("reading", "expected"), [("0.8684", {"relative-density": "tell"}), ("0.8669", {})]
)
def test_a_hydrometer_reading(cli, hands, reading, expected):
    cli("hydrometer", "add", "H-1")
    run = hands.start("S-1", "toluene", "--hydrometer", "H-1")["run"]
    cli("step", run, "--reading", reading, "--value", "20.0")
    assert quantity_findings(draft_of(cli, "S-1")()) == expected


@pytest.mark.parametrize(
    ("command", "entry"),
    [
        (
            "measure S-1 --product toluene --meter meter",
            StepEntry(value="0.86770", temperature="20"),
        ),
        (
            "measure S-1 --product toluene --meter meter",
            StepEntry(value="0.86581", temperature="20"),
        ),
        (
            "measure S-1 --product toluene --hydrometer H-1",
            StepEntry(reading="0.8684", value="20.0"),
        ),
        ("qc water meter", StepEntry(value="1.00000", temperature="20")),
    ],
)
def test_a_person_is_asked_before_the_value_is_recorded(cli, folder, meter, command, entry):
    cli("hydrometer", "add", "H-1")
    run = cli(*command.split(), "--json").json["run"]
    with Lab.open(folder, "analyst") as lab:
        with pytest.raises(ReasonRequired) as raised:
            perform_step(lab, run, entry, interactive=True)
        (question,) = raised.value.failed_checks
        assert question.code in CODES
        done = perform_step(lab, run, entry, accept={question.code: CONFIRMED}, interactive=True)
    assert (done.last_step.value, done.deviations) == (Decimal(entry.value), [])
