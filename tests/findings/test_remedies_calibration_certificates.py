"""Following the advice of a finding about an instrument's calibration certificate clears it."""

import pytest

from tests.operator_actions import TOLUENE, certify, measure, measure_sheet_row
from tests.remedies import clears, draft_of, justify

REASON = ("--reason", "a mistake")


@pytest.fixture(autouse=True)
def _thermometer(cli, march_lab):
    cli("equipment", "add", "thermometer", "--kind", "thermometer")


def enter(cli, number, day, *corrections):
    assert certify(cli, "thermometer", number, day, *corrections).code == 0


def retract(cli, number):
    cli("equipment", "retract", "thermometer", "--number", number, *REASON)


class TestCertificateRetracted:
    @pytest.fixture(autouse=True)
    def _retracted(self, cli, _thermometer):
        enter(cli, "K-17", "2026-03-11", "25=0.3")
        measure(cli)
        retract(cli, "K-17")

    @pytest.mark.parametrize("number", ["K-17", "K-71"])
    def test_entering_the_right_certificate(self, cli, number):
        with clears("certificate-retracted", draft_of(cli), advice="Enter the correct"):
            enter(cli, number, "2026-03-11", "25=0.03")

    def test_recalculating_without_a_certificate(self, cli):
        with clears(
            "certificate-retracted", draft_of(cli), advice="no correct certificate"
        ) as advice:
            advice.follow(cli, "correct")


@pytest.mark.parametrize("correction", ["25=0.1", "25=0"])
def test_corrections_lost_is_cleared_by_entering_the_certificate_again(cli, correction):
    enter(cli, "K-16", "2025-03-11", "25=0.1")
    enter(cli, "K-17", "2026-03-11")
    measure(cli)
    with clears("corrections-lost", draft_of(cli), advice="even if they are zero") as advice:
        enter(cli, "K-17", "2026-03-11", correction)
        advice.follow(cli, "retract")


@pytest.mark.parametrize(
    ("number", "day"), [("K-17", "2026-03-11"), ("K-18", "2026-03-12")], ids=["twice", "late"]
)
class TestCertificateDiffers:
    @pytest.fixture(autouse=True)
    def _differs(self, cli, _thermometer, number, day):
        enter(cli, "K-17", "2026-03-11", "25=-0.3")
        measure(cli)
        enter(cli, number, day, "25=0.3")

    def test_retracting_the_later_entry(self, cli):
        with clears(
            "certificate-differs",
            draft_of(cli),
            advice="newer record of a calibration certificate is wrong",
        ) as advice:
            advice.follow(cli, "retract")

    def test_retracting_the_earlier_entry(self, cli):
        with clears(
            "certificate-differs",
            draft_of(cli),
            advice="older record of a calibration certificate is wrong",
        ) as advice:
            advice.follow(cli, "--entry 1")

    def test_justifying(self, cli):
        justify("certificate-differs", cli)


def test_a_certificate_that_was_entered_late_is_applied(cli):
    measure(cli)
    enter(cli, "K-17", "2026-03-11", "25=0.3")
    with clears(
        "certificate-differs", draft_of(cli), advice="entered only after the run"
    ) as advice:
        advice.follow(cli, "correct")


def test_drift_that_the_next_calibration_finds_can_be_justified(cli, clock):
    enter(cli, "K-17", "2026-03-11", "25=0")
    measure(cli)
    clock.move_to("2026-03-25 12:00 +0000")
    enter(cli, "K-18", "2026-03-24", "25=0.3")
    justify("certificate-differs", cli)


class TestOutdatedResult:
    """The right calibration correction takes the temperature outside the standard's table."""

    @pytest.fixture(autouse=True)
    def _outdated(self, cli, _thermometer):
        enter(cli, "K-17", "2026-03-11", "25=0")
        measure_sheet_row(cli, TOLUENE, temperature_c="29.90")
        enter(cli, "K-17", "2026-03-11", "25=0.3")
        retract(cli, "K-17")

    def test_correcting_the_reading(self, cli):
        with clears("outdated", draft_of(cli), advice="correct the entry"):
            cli("correct", "R-12", "--temperature", "24.73", *REASON)

    def test_measuring_again(self, cli):
        with clears("outdated", draft_of(cli), advice="measure the sample again") as advice:
            advice.follow(cli, "exclude", RUN="R-12")
            measure_sheet_row(cli, TOLUENE, temperature_c="24.73")


class TestHydrometerCertificateRetracted:
    @pytest.fixture(autouse=True)
    def _retracted(self, cli, march_lab):
        cli("hydrometer", "add", "H-1")
        certify(cli, "H-1", "K-9", "2026-03-01", "0.86=0.0003")
        cli("measure", "S-1", "--product", "toluene", "--hydrometer", "H-1")
        cli("step", "R-12", "--reading", "0.8668", "--value", "20.0")
        cli("equipment", "retract", "H-1", "--number", "K-9", *REASON)

    def test_entering_the_right_certificate(self, cli):
        with clears("certificate-retracted", draft_of(cli), advice="Enter the correct"):
            certify(cli, "H-1", "K-9", "2026-03-01", "0.86=-0.0003")

    def test_recalculating_without_a_certificate(self, cli):
        with clears(
            "certificate-retracted", draft_of(cli), advice="no correct certificate"
        ) as advice:
            advice.follow(cli, "correct")
