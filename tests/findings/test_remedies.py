"""Following the advice of a finding about a Lipkin pycnometer's readings clears the finding."""

from decimal import Decimal

import pytest

from tests.operator_actions import (
    TOLUENE,
    TOLUENE_G_ML,
    TOLUENE_IN_P_102,
    WATER,
    calibrate,
    finding_message,
    import_rows,
    measure,
    measure_sheet_row,
    open_finding_severities,
    perform_steps,
    start_determination_run,
    step_arguments,
)
from tests.remedies import clears, draft_of, justify, run_of

pytestmark = pytest.mark.usefixtures("march_lab")
REASON = ("--reason", "misread")
ACCEPT = ("--accept", "seen")
EMPTY, FILLED, BATH = step_arguments(TOLUENE)
MEASURE_AGAIN = "and measure the sample again"
RECALIBRATE = "`pycnolab calibrate P-101`. Then exclude the determinations that depend on"


def heavier(row, grams, *keys):
    return row | {key: str(Decimal(row[key]) + Decimal(grams)) for key in keys}


GOOD_WATER = WATER["P-101"]
LARGER_VOLUME = [heavier(row, "0.0040", "filled_g") for row in GOOD_WATER]
LAST_MASS_MISTYPED = [*GOOD_WATER[:3], heavier(GOOD_WATER[3], "0.0090", "filled_g")]
BUNCHED = [GOOD_WATER[0], GOOD_WATER[0], GOOD_WATER[3], GOOD_WATER[3]]


def import_determination(cli, tmp_path, row):
    """Store a row as R-12. A spreadsheet can hold a blocking error that the bench would reject."""
    import_rows(cli, tmp_path / "more.csv", [row | {"sample": "S-1", "date": "2026-03-18"}])
    return "R-12"


def recalibrate_and_measure_again(cli, run, rows=GOOD_WATER):
    calibrate(cli, "P-101", rows)
    cli("sample", "exclude", run, *REASON)
    measure(cli)


def assert_right_result(cli):
    draft = draft_of(cli)()
    assert open_finding_severities(draft) == {}
    assert draft["certificate"]["density_20c_g_ml"] == f"{TOLUENE_G_ML:.4f}"


def test_wrong_vessel_is_cleared_by_naming_the_other_pycnometer(cli, tmp_path):
    import_determination(cli, tmp_path, TOLUENE_IN_P_102 | {"pycnometer": "P-101"})
    with clears("wrong-vessel", draft_of(cli), advice="If P-102 was used") as advice:
        advice.follow(cli, "--pycnometer")
    assert_right_result(cli)


@pytest.mark.parametrize("empty_g", [TOLUENE_IN_P_102["empty_g"], "28.8526"])
class TestWrongEmptyMass:
    def test_correcting_the_mass(self, cli, tmp_path, empty_g):
        run = import_determination(cli, tmp_path, TOLUENE | {"empty_g": empty_g})
        with clears("wrong-vessel", draft_of(cli), advice="correct the mass"):
            cli("correct", run, "--empty", TOLUENE["empty_g"], *REASON)
        assert_right_result(cli)

    def test_measuring_again(self, cli, tmp_path, empty_g):
        run = import_determination(cli, tmp_path, TOLUENE | {"empty_g": empty_g})
        with clears("wrong-vessel", draft_of(cli), advice=MEASURE_AGAIN) as advice:
            advice.follow(cli, "exclude", RUN=run)
            measure(cli)
        assert_right_result(cli)


def test_empty_mass_far_is_cleared_by_correcting_the_mass(cli):
    run = perform_steps(
        cli, start_determination_run(cli), step_arguments(TOLUENE | {"empty_g": "28.6126"}), *ACCEPT
    )["run"]
    with clears("empty-mass-far", draft_of(cli), advice="correct the mass"):
        cli("correct", run, "--empty", TOLUENE["empty_g"], *REASON)
    assert_right_result(cli)


def test_empty_mass_far_is_cleared_by_correcting_the_calibration(cli):
    mistyped = [row | {"empty_g": "28.6126"} for row in GOOD_WATER]
    run = cli("calibrate", "P-101", "--json").json["run"]
    perform_steps(cli, run, step_arguments(*mistyped), *ACCEPT)
    perform_steps(cli, start_determination_run(cli), step_arguments(TOLUENE), *ACCEPT)
    with clears("empty-mass-far", draft_of(cli), advice="here or in the calibration"):
        cli("correct", run, "--empty", GOOD_WATER[0]["empty_g"], *REASON)
    assert_right_result(cli)


def test_empty_mass_far_in_an_open_run_is_cleared_by_a_new_run(cli):
    run = start_determination_run(cli)
    cli("step", run, "--value", "28.6126", *ACCEPT)
    with clears("empty-mass-far", run_of(cli, run), advice="abandon the run and start a new run"):
        cli("abandon", run, *REASON)
        measure(cli)
    assert_right_result(cli)


def test_empty_mass_far_of_a_changed_pycnometer_is_cleared_by_calibrating(cli):
    chipped, *water = (
        heavier(row, "-0.0300", "empty_g", "filled_g") for row in (TOLUENE, *GOOD_WATER)
    )
    run = perform_steps(cli, start_determination_run(cli), step_arguments(chipped), *ACCEPT)["run"]
    with clears("empty-mass-far", draft_of(cli), advice="calibrate P-101 before") as advice:
        perform_steps(
            cli, cli("calibrate", "P-101", "--json").json["run"], step_arguments(*water), *ACCEPT
        )
        advice.follow(cli, "exclude", RUN=run)
        measure_sheet_row(cli, chipped)
    assert_right_result(cli)


@pytest.mark.parametrize(
    ("product", "filled_g", "correction"),
    [
        ("toluene", "37.9445", ("--filled", TOLUENE["filled_g"])),
        ("m-xylene", "37.3000", ("--product", "o-xylene")),
    ],
)
def test_filled_mass_is_cleared_by_a_correction(cli, product, filled_g, correction):
    run = start_determination_run(cli, "S-1", product)
    perform_steps(cli, run, [EMPTY, ["--value", filled_g]])
    with clears("filled-mass", run_of(cli, run), advice="correct the entry"):
        cli("correct", run, *correction, *REASON)


def test_filled_mass_is_cleared_by_repeating_the_filling(cli):
    run = start_determination_run(cli)
    perform_steps(cli, run, [EMPTY, ["--value", "37.9445"]])
    with clears("filled-mass", run_of(cli, run), advice="repeat filling 1") as advice:
        advice.follow(cli, "repeat")
        perform_steps(cli, run, [FILLED, BATH])
    assert_right_result(cli)


def test_arms_disagree_is_cleared_by_correcting_the_reading(cli):
    run = measure_sheet_row(cli, TOLUENE, right="1.02")["run"]
    with clears("arms-disagree", draft_of(cli), advice="correct the reading"):
        cli("correct", run, "--right", TOLUENE["right"], *REASON)
    assert_right_result(cli)


def test_arms_disagree_is_cleared_by_measuring_again(cli):
    run = measure_sheet_row(cli, TOLUENE, right="1.02")["run"]
    with clears("arms-disagree", draft_of(cli), advice=MEASURE_AGAIN) as advice:
        advice.follow(cli, "exclude", RUN=run)
        measure(cli)
    assert_right_result(cli)


def test_arms_disagree_in_an_open_calibration_is_cleared_by_repeating_the_filling(cli):
    run = cli("calibrate", "P-101", "--json").json["run"]
    perform_steps(cli, run, step_arguments(GOOD_WATER[0] | {"right": "6.02"}))
    with clears("arms-disagree", run_of(cli, run), advice="repeat filling 1") as advice:
        advice.follow(cli, "repeat")
        perform_steps(cli, run, step_arguments(*GOOD_WATER)[1:])


def test_arms_disagree_can_be_justified(cli):
    measure_sheet_row(cli, TOLUENE, left="4.33", right="3.73")
    justify("arms-disagree", cli)


@pytest.mark.parametrize(
    ("entered", "correction"),
    [
        ({"filled_g": "37.2516"}, ("--filled", TOLUENE["filled_g"])),
        ({"product": "benzene"}, ("--product", "toluene")),
    ],
)
def test_unusual_density_is_cleared_by_a_correction(cli, entered, correction):
    run = measure_sheet_row(cli, TOLUENE, **entered)["run"]
    with clears("unusual-density", draft_of(cli), advice="correct the entry"):
        cli("correct", run, *correction, *REASON)
    assert_right_result(cli)


def test_unusual_density_is_cleared_by_measuring_again(cli):
    run = measure_sheet_row(cli, TOLUENE, filled_g="37.2516")["run"]
    with clears("unusual-density", draft_of(cli), advice=MEASURE_AGAIN) as advice:
        advice.follow(cli, "exclude", RUN=run)
        measure(cli)
    assert_right_result(cli)


def test_unusual_density_of_duplicates_is_justified_and_printed_once(cli):
    for _ in range(2):
        measure_sheet_row(cli, TOLUENE, filled_g="37.2516")
    issued = justify("unusual-density", cli)
    assert len(cli("verify", issued["path"], "--json").json["certificate"]["answers"]) == 1


class TestPointsBunched:
    def test_calibrating_again(self, cli):
        calibrate(cli, "P-101", BUNCHED)
        run = measure(cli)["run"]
        with clears("points-bunched", draft_of(cli), advice=RECALIBRATE):
            recalibrate_and_measure_again(cli, run)
        assert_right_result(cli)

    def test_justifying(self, cli):
        calibrate(cli, "P-101", BUNCHED)
        measure(cli)
        justify("points-bunched", cli)


class TestVolumeMovedAtTheCalibration:
    """The determination R-13 uses the calibration R-12, whose volume differs from R-1."""

    @pytest.fixture(autouse=True)
    def _moved(self, cli, march_lab, build):
        build("volume moved", lambda: (calibrate(cli, "P-101", LARGER_VOLUME), measure(cli)))

    def test_withdrawing_the_faulty_calibration(self, cli):
        with clears("volume-moved", draft_of(cli), advice="first invalidate R-12") as advice:
            advice.follow(cli, "withdraw")
            recalibrate_and_measure_again(cli, "R-13")
        assert_right_result(cli)

    def test_confirming_the_new_volume(self, cli):
        with clears("volume-moved", draft_of(cli), advice=RECALIBRATE):
            recalibrate_and_measure_again(cli, "R-13", LARGER_VOLUME)

    def test_justifying(self, cli):
        justify("volume-moved", cli)


@pytest.mark.parametrize("sample", ["S-1", "TK-402"])
def test_volume_moved_is_cleared_by_correcting_the_calibration(cli, sample):
    """S-1 was measured after the mistyped calibration, and TK-402 before it."""
    mistyped = [row | {"empty_g": "28.5786"} for row in GOOD_WATER]
    run = cli("calibrate", "P-101", "--json").json["run"]
    perform_steps(cli, run, step_arguments(*mistyped), *ACCEPT)
    perform_steps(cli, start_determination_run(cli), step_arguments(TOLUENE), *ACCEPT)
    with clears("volume-moved", draft_of(cli, sample), advice="correct the value"):
        cli("correct", run, "--empty", GOOD_WATER[0]["empty_g"], *REASON)


def test_a_calibration_that_is_corrected_value_by_value_can_be_justified(cli):
    """The points are off the line until the last value is corrected, so a reviewer is asked."""
    run = calibrate(cli, "P-101", LARGER_VOLUME)["run"]
    measure(cli)
    with clears("volume-moved", draft_of(cli), advice="correct the", leaves=["verdict-overturned"]):
        for number, row in enumerate(GOOD_WATER, 1):
            filled = ("--filling", number, "--filled", row["filled_g"])
            cli("correct", run, *filled, *REASON, expect=None)
    assert "failed after a data correction" in finding_message(
        draft_of(cli)(), "verdict-overturned"
    )
    assert justify("verdict-overturned", cli)["density_20c_g_ml"] == f"{TOLUENE_G_ML:.4f}"


class TestVolumeMovedAfterTheDetermination:
    @pytest.fixture(autouse=True)
    def _moved(self, cli, march_lab, build):
        build("moved later", lambda: (measure(cli), calibrate(cli, "P-101", LARGER_VOLUME)))

    def test_withdrawing_the_faulty_calibration(self, cli):
        with clears("volume-moved", draft_of(cli), advice="If R-13 was done") as advice:
            advice.follow(cli, "withdraw")

    def test_measuring_again_in_another_pycnometer(self, cli):
        with clears("volume-moved", draft_of(cli), advice="another pycnometer") as advice:
            advice.follow(cli, "exclude", RUN="R-12")
            measure_sheet_row(cli, TOLUENE_IN_P_102)
        assert_right_result(cli)

    def test_justifying(self, cli):
        justify("volume-moved", cli)


class TestVesselRejected:
    @pytest.fixture(autouse=True)
    def _rejected(self, cli, march_lab, build):
        def work():
            measure(cli)
            calibrate(cli, "P-101", LAST_MASS_MISTYPED, expect=1)

        build("rejected later", work)

    def test_correcting_the_calibration(self, cli):
        with clears("vessel-rejected", draft_of(cli), advice="correct the value"):
            cli("correct", "R-13", "--filling", 4, "--filled", GOOD_WATER[3]["filled_g"], *REASON)

    def test_withdrawing_the_faulty_calibration(self, cli):
        with clears("vessel-rejected", draft_of(cli), advice="If R-13 was done") as advice:
            advice.follow(cli, "withdraw")

    def test_measuring_again_in_another_pycnometer(self, cli):
        with clears("vessel-rejected", draft_of(cli), advice="another pycnometer") as advice:
            advice.follow(cli, "exclude", RUN="R-12")
            measure_sheet_row(cli, TOLUENE_IN_P_102)
        assert_right_result(cli)

    def test_justifying(self, cli):
        justify("vessel-rejected", cli)


class TestVerdictOverturned:
    @pytest.fixture(autouse=True)
    def _overturned(self, cli, march_lab, build):
        def work():
            calibrate(cli, "P-101", LAST_MASS_MISTYPED, expect=1)
            cli("correct", "R-12", "--filling", 4, "--filled", GOOD_WATER[3]["filled_g"], *REASON)
            measure(cli)

        build("overturned", work)

    def test_calibrating_again(self, cli):
        with clears("verdict-overturned", draft_of(cli), advice=RECALIBRATE):
            recalibrate_and_measure_again(cli, "R-13")
        assert_right_result(cli)

    def test_justifying(self, cli):
        justify("verdict-overturned", cli)


class TestOutdatedCalibration:
    """A mistaken correction turned R-1 into a rejection, after R-12 had used R-1."""

    @pytest.fixture(autouse=True)
    def _outdated(self, cli, march_lab):
        measure(cli)
        cli("correct", "R-1", "--filling", 4, "--left", "0.85", *REASON)

    def test_correcting_the_calibration(self, cli):
        with clears(
            "outdated",
            draft_of(cli),
            advice="If a value that was entered for the run R-1 is still wrong",
        ):
            cli("correct", "R-1", "--filling", 4, "--left", GOOD_WATER[3]["left"], *REASON)
        assert_right_result(cli)

    def test_calibrating_and_measuring_again(self, cli):
        with clears("outdated", draft_of(cli), advice="a new calibration that passes"):
            recalibrate_and_measure_again(cli, "R-12")
        assert_right_result(cli)


def test_wrong_weight_is_cleared_by_naming_the_other_check_weight(cli):
    for name, nominal_g in (("W-20", 20), ("W-50", 50)):
        cli("equipment", "add", name, "--kind", "check-weight", "--nominal-g", nominal_g)
    run = cli("qc", "check", "W-20", "--value", "50.0001", "--json", expect=1).json["run"]
    with clears("wrong-weight", run_of(cli, run), advice="--check-weight W-50") as advice:
        advice.follow(cli)
    measure(cli)
    assert_right_result(cli)


@pytest.mark.parametrize("together", [True, False])
def test_naming_another_check_weight_does_not_hide_a_changed_reading(cli, together):
    for name, nominal_g in (("W-20", 20), ("W-50", 50)):
        cli("equipment", "add", name, "--kind", "check-weight", "--nominal-g", nominal_g)
    run = cli("qc", "check", "W-20", "--value", "50.0150", "--json", expect=1).json["run"]
    weight, reading = ("--check-weight", "W-50"), ("--value", "50.0001")
    for correction in [(*weight, *reading)] if together else [weight, reading]:
        cli("correct", run, *correction, *REASON, expect=None)
    assert open_finding_severities(run_of(cli, run)()) == {"verdict-overturned": "ask"}


def test_wrong_vessel_in_a_calibration_is_cleared_by_naming_the_other_pycnometer(cli, tmp_path):
    rows = [row | {"pycnometer": "P-101", "date": "2026-03-18"} for row in WATER["P-102"]]
    import_rows(cli, tmp_path / "more.csv", rows)
    with clears("wrong-vessel", run_of(cli, "R-12"), advice="If P-102 was used") as advice:
        advice.follow(cli, "--pycnometer")
    measure(cli)
    assert_right_result(cli)
