"""Following the advice of a finding about the balance's zero clears the finding."""

import pytest

from daq.equipment.instruments import record_restart
from daq.lab.folder import Lab
from drivers.reading import Identity
from tests.operator_actions import (
    TOLUENE,
    WATER,
    calibrate,
    measure,
    perform_steps,
    start_determination_run,
    step_arguments,
)
from tests.remedies import certificate_of, clears, draft_of, justify, run_of

pytestmark = pytest.mark.usefixtures("march_lab")
EMPTY, FILLED, BATH = step_arguments(TOLUENE)
ZERO = ("--value", "0.0000")
MOVED = ("--value", "0.0030")


def perform_with_zero_checks(cli, run, steps):
    for arguments in steps:
        cli("step", run, *arguments)
        if "--left" not in arguments:
            cli("check-zero", run, *ZERO)


def measure_with_zero_checks(cli):
    perform_with_zero_checks(cli, start_determination_run(cli), [EMPTY, FILLED, BATH])


class TestMovedAfterIssue:
    @pytest.fixture(autouse=True)
    def _moved(self, cli, march_lab):
        measure(cli)
        cli("certificate", "issue", "S-1")
        cli("check-zero", "R-12", *MOVED, expect=1)

    def test_entering_the_right_value(self, cli):
        with clears("zero-moved", certificate_of(cli), advice="entered incorrectly") as advice:
            advice.follow(cli, "check-zero", *ZERO)
        assert certificate_of(cli)()["state"] == "valid"

    def test_measuring_again(self, cli):
        with clears("zero-moved", draft_of(cli), advice="measure the sample again") as advice:
            advice.follow(cli, "exclude", RUN="R-12")
            measure_with_zero_checks(cli)
        amended = cli("certificate", "amend", "C-1", "--reason", "measured again", "--json").json
        assert amended["state"] == "valid"


class TestMovedAfterACalibration:
    @pytest.fixture(autouse=True)
    def _moved(self, cli, march_lab):
        calibrate(cli, "P-101")
        cli("check-zero", "R-12", *MOVED, expect=1)
        measure_with_zero_checks(cli)

    def test_calibrating_again(self, cli):
        with clears("zero-moved", draft_of(cli), advice="recalibrate P-101"):
            calibrate(cli, "P-101")
            cli("sample", "exclude", "R-13", "--reason", "the zero had moved")
            measure(cli)

    def test_justifying(self, cli):
        justify("zero-moved", cli)


class TestMovedInAnEarlierRun:
    @pytest.fixture(autouse=True)
    def _moved(self, cli, march_lab):
        cli("step", start_determination_run(cli, "earlier"), *EMPTY)
        cli("check-zero", "R-12", *MOVED, expect=1)
        cli("abandon", "R-12", "--reason", "the zero had moved")

    def test_taking_a_zero_reading(self, cli):
        cli("step", run := start_determination_run(cli), *EMPTY)
        with clears("zero-moved", run_of(cli, run), advice="take a zero reading") as advice:
            advice.follow(cli, "check-zero", *ZERO)

    def test_repeating_a_weighing_that_can_no_longer_be_checked(self, cli):
        cli("step", run := start_determination_run(cli), *EMPTY)
        perform_with_zero_checks(cli, run, [FILLED])
        with clears("zero-moved", run_of(cli, run), advice="repeat the empty weighing") as advice:
            assert "check-zero" not in advice.message
            cli("step", run, *BATH)
            advice.follow(cli, "repeat")
            perform_with_zero_checks(cli, run, [EMPTY])

    def test_measuring_again(self, cli):
        run = measure(cli)["run"]
        with clears("zero-moved", draft_of(cli), advice="measure the sample again") as advice:
            advice.follow(cli, "exclude", RUN=run)
            measure_with_zero_checks(cli)

    def test_justifying(self, cli):
        measure(cli)
        justify("zero-moved", cli)


class TestMovedSinceTheEmptyWeighing:
    """The empty weighing and the first filled weighing were both 1.8 mg too high."""

    @staticmethod
    def weigh_with_a_moved_zero(cli, run, filled_g, then):
        cli("step", run, "--value", "28.5844")
        cli("step", run, "--value", f"{float(filled_g) + 0.0018:.4f}")
        cli("check-zero", run, "--value", "0.0018", expect=1)
        perform_steps(cli, run, then)

    def test_weighing_empty_again_in_an_open_calibration(self, cli):
        run, water = cli("calibrate", "P-101", "--json").json["run"], WATER["P-101"]
        steps = step_arguments(*water)
        self.weigh_with_a_moved_zero(cli, run, water[0]["filled_g"], steps[1:3])
        with clears(
            "zero-moved", run_of(cli, run), advice="before you fill the pycnometer again"
        ) as advice:
            advice.follow(cli, "repeat")
            assert (
                perform_steps(cli, run, [steps[0], *steps[3:]])["result"]["verdict"] == "accepted"
            )

    def test_weighing_empty_again(self, cli):
        self.weigh_with_a_moved_zero(
            cli, run := start_determination_run(cli), TOLUENE["filled_g"], [FILLED, BATH]
        )
        with clears("zero-moved", draft_of(cli), advice="repeat the empty weighing") as advice:
            advice.follow(cli, "repeat")
            cli("step", run, *EMPTY)

    def test_a_result_that_has_been_used_is_replaced(self, cli):
        self.weigh_with_a_moved_zero(
            cli, run := start_determination_run(cli), TOLUENE["filled_g"], [FILLED, BATH]
        )
        tank = ("--temperature", "25C", "--base", "15C", "--volume", "1000m3")
        cli("vcf", "--sample", "S-1", *tank, "--record", "B/L 7")
        with clears("zero-moved", draft_of(cli), advice="already uses the result") as advice:
            advice.follow(cli, "exclude", RUN=run)
            measure(cli)

    def test_a_finished_calibration_is_replaced(self, cli):
        calibration, water = cli("calibrate", "P-101", "--json").json["run"], WATER["P-101"]
        self.weigh_with_a_moved_zero(
            cli, calibration, water[0]["filled_g"], step_arguments(*water)[1:]
        )
        run = measure(cli)["run"]
        with clears("zero-moved", draft_of(cli), advice="recalibrate P-101"):
            calibrate(cli, "P-101")
            cli("sample", "exclude", run, "--reason", "the zero had moved")
            measure(cli)


class TestRestart:
    """The balance restarted between the two weighings of R-12."""

    @pytest.fixture(autouse=True)
    def _restarted(self, cli, march_lab):
        cli("step", start_determination_run(cli), *EMPTY)
        with Lab.open(march_lab, "analyst") as lab:
            record_restart(lab, "balance", Identity(), b'I4 A "B123"\r\n')

    def test_checking_the_zero_after_the_next_weighing(self, cli):
        with clears("balance-restarted", run_of(cli, "R-12"), advice="next weighing") as advice:
            cli("step", "R-12", *FILLED)
            advice.follow(cli, "check-zero", *ZERO)

    def test_checking_the_zero_of_the_finished_run(self, cli):
        perform_steps(cli, "R-12", [FILLED, BATH])
        with clears("balance-restarted", draft_of(cli), advice="take a zero reading") as advice:
            advice.follow(cli, "check-zero", *ZERO)

    def test_measuring_again(self, cli):
        perform_steps(cli, "R-12", [FILLED, BATH])
        with clears("balance-restarted", draft_of(cli), advice="measure the sample") as advice:
            advice.follow(cli, "exclude", RUN="R-12")
            measure_with_zero_checks(cli)

    def test_justifying(self, cli):
        perform_steps(cli, "R-12", [FILLED, BATH])
        justify("balance-restarted", cli)
