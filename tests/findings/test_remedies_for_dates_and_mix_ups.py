"""Following the advice of a finding about dates, mix-ups or an issued certificate clears it."""

import pytest

from tests.operator_actions import (
    BENCH_SHEET_ROWS,
    TOLUENE,
    TOLUENE_IN_P_102,
    import_rows,
    measure,
    measure_sheet_row,
    open_finding_severities,
    perform_steps,
    start_determination_run,
    step_arguments,
)
from tests.remedies import certificate_of, clears, draft_of, justify, run_of

pytestmark = pytest.mark.usefixtures("march_lab")
WHY = ("--reason", "as advised")


def replace_determination(cli, advice, run):
    advice.follow(cli, "sample exclude", RUN=run)
    measure(cli)


def latest_certificate(cli):
    number = cli("certificate", "list", "--json").json["certificates"][0]["number"]
    return certificate_of(cli, number)()


def test_wrong_sample_dates_are_cleared_by_correcting_them(cli):
    cli("sample", "add", "TK-402", "--sampled-on", "2026-03-18", "--received-on", "2026-03-18")
    with clears("dates-out-of-order", draft_of(cli, "TK-402"), advice="Correct the sample's date"):
        cli("sample", "add", "TK-402", "--sampled-on", "2026-03-16", "--received-on", "2026-03-16")


def test_a_clock_that_is_behind_is_cleared_by_correcting_it(cli, clock):
    measure(cli)
    clock.move_to("2025-03-18 12:00 +0000")
    with clears("dates-out-of-order", draft_of(cli), advice="Correct the computer's clock"):
        clock.move_to("2026-03-18 13:00 +0000")


def test_a_clock_that_is_hours_behind_is_cleared_by_correcting_it(cli, clock):
    measure(cli)
    clock.move_to("2026-03-18 08:00 +0000")
    with clears("clock-set-back", draft_of(cli), advice="Check the computer's clock"):
        clock.move_to("2026-03-18 13:00 +0000")


def test_a_test_dated_in_the_future_is_cleared_by_measuring_again(cli, clock):
    clock.move_to("2026-03-20 12:00 +0000")
    run = measure(cli)["run"]
    clock.move_to("2026-03-18 13:00 +0000")
    leaves = ["clock-set-back"]  # the clock was indeed set back, to the correct time
    with clears(
        "dates-out-of-order", draft_of(cli), advice="date is wrong", leaves=leaves
    ) as advice:
        replace_determination(cli, advice, run)
    justify("clock-set-back", cli)


@pytest.fixture
def run_with_the_clock_behind(cli, clock):
    clock.move_to("2026-03-18 08:00 +0000")
    run = measure(cli)["run"]
    clock.move_to("2026-03-18 13:00 +0000")
    return run


def test_a_run_with_a_wrong_time_is_cleared_by_measuring_again(cli, run_with_the_clock_behind):
    with clears("clock-set-back", draft_of(cli), advice="measure the sample again") as advice:
        replace_determination(cli, advice, run_with_the_clock_behind)


def test_a_run_with_a_wrong_time_can_be_justified(cli, run_with_the_clock_behind):
    justify("clock-set-back", cli)


@pytest.fixture
def slow_run(cli, clock):
    run, steps = start_determination_run(cli), step_arguments(TOLUENE)
    cli("step", run, *steps[0])
    clock.move_to("2026-03-26 12:00 +0000")
    perform_steps(cli, run, steps[1:])
    return run


def test_a_slow_run_is_cleared_by_measuring_again(cli, slow_run):
    with clears("left-lying", draft_of(cli), advice="measure the sample again") as advice:
        replace_determination(cli, advice, slow_run)


def test_a_slow_run_can_be_justified(cli, slow_run):
    justify("left-lying", cli)


@pytest.mark.parametrize("filled_g", [TOLUENE["filled_g"], "37.0517"])
def test_a_row_counted_twice_is_cleared_by_excluding_one(cli, folder, filled_g):
    cli("withdraw", "R-1", *WHY)
    rows = [
        BENCH_SHEET_ROWS[0],
        BENCH_SHEET_ROWS[1] | {"left": "5.16"},
        *BENCH_SHEET_ROWS[2:4],
        TOLUENE | {"filled_g": filled_g},
    ]
    assert import_rows(cli, folder / "a.csv", rows)["rows_new"] == 5
    cli("reinstate", "R-1", *WHY)
    with clears("counted-twice", draft_of(cli, "TK-402"), advice="Exclude one") as advice:
        advice.follow(cli)


def test_a_shared_pycnometer_is_cleared_by_abandoning_the_wrong_run(cli):
    run, wrong = start_determination_run(cli), start_determination_run(cli, "S-2")
    with clears("vessel-in-use", run_of(cli, run), advice="abandon"):
        cli("abandon", wrong, *WHY)


def test_a_shared_pycnometer_is_cleared_by_correcting_it(cli):
    run, wrong = start_determination_run(cli), start_determination_run(cli, "S-2")
    with clears(
        "vessel-in-use", run_of(cli, run), advice="select the correct pycnometer"
    ) as advice:
        advice.follow(cli, RUN=wrong, NAME="P-102")


@pytest.fixture
def run_in_the_same_pycnometer(cli):
    runs = start_determination_run(cli), start_determination_run(cli, "S-2")
    for arguments in step_arguments(TOLUENE):
        for run in runs:
            cli("step", run, *arguments)
    return runs[1]


def test_a_shared_pycnometer_is_cleared_by_invalidating_a_run(cli, run_in_the_same_pycnometer):
    with clears("vessel-in-use", draft_of(cli), advice="invalidate"):
        cli("withdraw", run_in_the_same_pycnometer, *WHY)


def test_a_shared_pycnometer_can_be_justified(cli, run_in_the_same_pycnometer):
    justify("vessel-in-use", cli)


@pytest.fixture
def certified_run(cli):
    run = measure(cli)["run"]
    cli("certificate", "issue", "S-1")
    return run


def assert_cleared_by_withdrawal(cli, code):
    with clears(code, certificate_of(cli), advice="ithdraw"):
        cli("certificate", "withdraw", "C-1", *WHY)


@pytest.mark.parametrize("command", ["--sample NAME", "sample exclude"])
def test_a_retest_is_cleared_by_moving_or_excluding_it(cli, certified_run, command):
    measure_sheet_row(cli, TOLUENE, filled_g="37.0731")
    with clears("retest-disagrees", certificate_of(cli), advice=command) as advice:
        advice.follow(cli, command, NAME="S-2")
    assert certificate_of(cli)()["state"] == "valid"


def test_a_retest_is_cleared_by_withdrawing_the_certificate(cli, certified_run):
    measure_sheet_row(cli, TOLUENE, filled_g="37.0731")
    assert_cleared_by_withdrawal(cli, "retest-disagrees")


@pytest.mark.parametrize(
    "change",
    [
        ("correct", "R-12", "--filled", "37.0517"),
        ("correct", "R-12", "--filled", "37.0561"),
        ("sample", "correct", "S-1", "--name", "S-9"),
    ],
)
def test_a_correction_is_cleared_by_an_amendment(cli, certified_run, change):
    cli(*change, *WHY)
    with clears("corrected-since", lambda: latest_certificate(cli), advice="Amend"):
        cli("certificate", "amend", "C-1", *WHY)
    assert latest_certificate(cli)["state"] == "valid"


def test_a_corrected_specification_is_cleared_by_an_amendment(cli):
    cli("spec", "add", "Grade A", "--min", "0.865")
    cli("sample", "add", "TK-402", "--spec", "Grade A")
    cli("certificate", "issue", "TK-402")
    cli("spec", "add", "Grade A", "--min", "0.864", "--replace", "mistyped")
    with clears("corrected-since", lambda: latest_certificate(cli), advice="Amend"):
        cli("certificate", "amend", "C-1", *WHY)


def test_a_certificate_whose_runs_moved_can_only_be_withdrawn(cli, certified_run):
    cli("correct", certified_run, "--sample", "S-2", *WHY)
    assert "mend" not in str(certificate_of(cli)()["findings"])
    assert_cleared_by_withdrawal(cli, "corrected-since")


def test_replicates_that_now_disagree_are_cleared_by_exclusion_and_amendment(cli):
    measure(cli)
    wrong = measure_sheet_row(cli, TOLUENE_IN_P_102)["run"]
    cli("certificate", "issue", "S-1")
    cli("correct", wrong, "--filled", f"{float(TOLUENE_IN_P_102['filled_g']) + 0.01:.4f}", *WHY)
    with clears("corrected-since", lambda: latest_certificate(cli), advice="Exclude") as advice:
        advice.follow(cli, RUN=wrong)
        cli("certificate", "amend", "C-1", *WHY)
    assert open_finding_severities(latest_certificate(cli)) == {}
