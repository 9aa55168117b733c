"""Following the advice of a finding about a meter or a stoppered pycnometer clears the finding."""

from datetime import timedelta

import pytest

from drivers.sim.physics import true_density_g_ml
from tests.remedies import clears, draft_of, justify

REASON = ("--reason", "misread")
WATER_AT_20C = ("--value", "0.99821", "--temperature", "20.00")


def read_toluene(hands, value="0.86686"):
    return hands.meter("S-1", "toluene", value)["run"]


class TestMeterUnchecked:
    def test_checking_with_water_by_the_next_day(self, cli, clock, hands):
        read_toluene(hands)
        clock.shift(timedelta(days=1))
        with clears("meter-unchecked", draft_of(cli), advice="the following day") as advice:
            advice.follow(cli, "qc water", *WATER_AT_20C)

    def test_measuring_again_later(self, cli, clock, hands):
        run = read_toluene(hands)
        clock.shift(timedelta(days=2))
        with clears(
            "meter-unchecked", draft_of(cli), advice="too late for a water check"
        ) as advice:
            hands.water()
            advice.follow(cli, "exclude", RUN=run)
            read_toluene(hands)

    def test_justifying(self, cli, hands):
        read_toluene(hands)
        justify("meter-unchecked", cli)


class TestWaterCheckFailed:
    @pytest.fixture(autouse=True)
    def _failed(self, hands):
        hands.water(), read_toluene(hands), hands.water("0.99921", expect=1)

    def test_measuring_again(self, cli, hands):
        with clears("water-check-failed", draft_of(cli), advice="passes a water check") as advice:
            hands.water()
            advice.follow(cli, "exclude", RUN="R-2")
            read_toluene(hands)

    def test_justifying(self, cli):
        justify("water-check-failed", cli)

    def test_measuring_again_after_the_check_was_corrected(self, cli, hands):
        cli("correct", "R-3", "--value", "0.99821", *REASON)
        with clears("verdict-overturned", draft_of(cli), advice="passes a water check") as advice:
            hands.water()
            advice.follow(cli, "exclude", RUN="R-2")
            read_toluene(hands)

    def test_a_corrected_check_is_replaced_for_later_work(self, cli, hands):
        cli("correct", "R-3", "--value", "0.99821", *REASON)
        run = hands.meter("S-2", "toluene", "0.86686")["run"]
        with clears("verdict-overturned", draft_of(cli, "S-2"), advice="perform a new check"):
            hands.water()
            cli("sample", "exclude", run, *REASON)
            hands.meter("S-2", "toluene", "0.86686")


class TestMethodsDisagree:
    @pytest.fixture
    def by_meter(self, cli, hands, bottle):
        hands.water(), hands.liquid("S-1", "toluene")
        return read_toluene(hands, "0.86586")

    def test_correcting_the_reading(self, cli, by_meter):
        with clears("methods-disagree", draft_of(cli), advice="correct the reading"):
            cli("correct", by_meter, "--value", "0.86686", *REASON)

    def test_invalidating_the_faulty_determination(self, cli, by_meter):
        with clears("methods-disagree", draft_of(cli), advice="exclude the det") as advice:
            cli("sample", "exclude", by_meter, *REASON)
            advice.follow(cli, "withdraw", RUN=by_meter)
        assert draft_of(cli)()["obstacles"] == []

    def test_justifying(self, cli, by_meter):
        cli("sample", "exclude", by_meter, *REASON)
        justify("methods-disagree", cli)


class TestBathFar:
    def test_correcting_the_temperature(self, cli, hands, bottle):
        values = bottle.empty_g, "52.00", bottle.filled_g("toluene", 25)
        run = hands.measure("S-1", "toluene", "G-1", *values)["run"]
        with clears("bath-far", draft_of(cli), advice="enter the right temperature"):
            cli("correct", run, "--temperature", "25.00", *REASON)

    def test_calibrating_near_the_temperature(self, cli, hands, bottle):
        run = hands.liquid("S-1", "toluene", 38)["run"]
        with clears("bath-far", draft_of(cli), advice="near the bath temperature") as advice:
            hands.calibrate("G-1", bottle.empty_g, "38.00", bottle.filled_g("water", 38))
            advice.follow(cli, "exclude", RUN=run)
            hands.liquid("S-1", "toluene", 38)

    def test_justifying(self, cli, hands, bottle):
        hands.liquid("S-1", "toluene", 38)
        justify("bath-far", cli)


def test_volume_moved_is_cleared_by_replacing_the_faulty_calibration(cli, hands, bottle):
    water_g = bottle.filled_g("water", 25)
    hands.calibrate("G-1", bottle.empty_g, "25.00", water_g + 0.03)
    run = hands.liquid("S-1", "toluene")["run"]
    with clears("volume-moved", draft_of(cli), advice="recalibrate G-1") as advice:
        advice.follow(cli, "withdraw")
        hands.calibrate("G-1", bottle.empty_g, "25.00", water_g)
        cli("sample", "exclude", run, *REASON)
        hands.liquid("S-1", "toluene")


def test_volume_moved_later_is_cleared_by_withdrawing_the_faulty_calibration(cli, hands, bottle):
    hands.liquid("S-1", "toluene")
    hands.calibrate("G-1", bottle.empty_g, "25.00", bottle.filled_g("water", 25) + 0.03)
    with clears("volume-moved", draft_of(cli), advice="was done incorrectly") as advice:
        advice.follow(cli, "withdraw")


def test_temperatures_differ_is_cleared_by_excluding_a_determination(cli, hands, bottle):
    hands.liquid("S-1", "other", 25)
    run = hands.liquid("S-1", "other", 20)["run"]
    with clears(
        "temperatures-differ", draft_of(cli), advice="exclude the determinations"
    ) as advice:
        advice.follow(cli, RUN=run)


class TestSpecOutOfReach:
    @pytest.fixture
    def run(self, cli, hands, bottle):
        cli("spec", "add", "light", "--min", "0.7", "--max", "1.3", "--at", "20C")
        cli("sample", "add", "S 1", "--product", "other", "--spec", "light")
        return hands.liquid("S 1", "other", 25)["run"]

    def test_removing_the_specification(self, cli, run):
        with clears("spec-out-of-reach", draft_of(cli, "S 1"), advice="Remove the") as advice:
            advice.follow(cli)

    def test_measuring_at_the_temperature_of_the_specification(self, cli, hands, run):
        with clears("spec-out-of-reach", draft_of(cli, "S 1"), advice="at the temperature of"):
            cli("sample", "exclude", run, *REASON)
            hands.liquid("S 1", "other", 20)


def test_a_zero_that_moved_before_the_empty_weighing_is_cleared_by_weighing_again(
    cli, hands, bottle
):
    started = hands.start("S-1", "toluene", "--pycnometer", "G-1")
    run, filled_g = started["run"], bottle.filled_g("toluene", 25)
    hands.steps(started, bottle.empty_g + 0.03, "25.00", filled_g + 0.03, accept=("--accept", "x"))
    cli("check-zero", run, "--value", "0.0300", expect=1)
    hands.steps(started, filled_g)
    with clears("zero-moved", draft_of(cli), advice="repeat the empty weighing") as advice:
        advice.follow(cli, "repeat")
        found = hands.steps(started, bottle.empty_g)
    assert found["density_g_ml"] == pytest.approx(true_density_g_ml("toluene", 25), abs=2e-5)


class TestOutdatedWaterCheck:
    """A correction turned the water check R-1 into a failure, after R-2 had relied on R-1."""

    @pytest.fixture(autouse=True)
    def _outdated(self, cli, hands):
        hands.water(), read_toluene(hands)
        cli("correct", "R-1", "--value", "0.99921", *REASON, expect=None)

    def test_correcting_the_check(self, cli):
        with clears(
            "outdated",
            draft_of(cli),
            advice="If a value that was entered for the run R-1 is still wrong",
        ):
            cli("correct", "R-1", "--value", "0.99821", *REASON)

    def test_checking_and_measuring_again(self, cli, hands):
        with clears("outdated", draft_of(cli), advice="a new check that passes") as advice:
            hands.water()
            advice.follow(cli, "exclude", RUN="R-2")
            read_toluene(hands)
