"""Following the advice of a finding about a sample or its draft certificate clears the finding."""

import pytest

from tests.operator_actions import (
    TOLUENE,
    TOLUENE_IN_P_102,
    edit_settings,
    measure,
    measure_sheet_row,
    measure_with_extra_mass,
    open_finding_severities,
    perform_steps,
    start_determination_run,
    step_arguments,
)
from tests.remedies import certificate_of, clears, draft_of

pytestmark = pytest.mark.usefixtures("march_lab")
REASON = ("--reason", "a mistake")


def test_unmeasured_is_cleared_by_measuring(cli):
    cli("sample", "add", "S-1")
    with clears("unmeasured", draft_of(cli), advice="Measure"):
        measure(cli)


def test_run_open_is_cleared_by_finishing_the_run(cli):
    measure(cli)
    run = start_determination_run(cli)
    with clears("run-open", draft_of(cli), advice=f"resume {run}"):
        perform_steps(cli, run, step_arguments(TOLUENE))


def test_run_open_is_cleared_by_abandoning_the_run(cli):
    measure(cli)
    start_determination_run(cli)
    with clears("run-open", draft_of(cli), advice="abandon the run") as advice:
        advice.follow(cli, "abandon")


def test_withdrawn_is_cleared_by_excluding_the_run(cli):
    measure(cli), measure(cli)
    cli("withdraw", "R-13", *REASON)
    with clears("withdrawn", draft_of(cli), advice="Exclude R-13 from") as advice:
        advice.follow(cli, RUN="R-13")


def test_withdrawn_names_every_run_that_used_a_withdrawn_calibration(cli):
    measure(cli), measure(cli)
    cli("withdraw", "R-1", *REASON)
    with clears("withdrawn", draft_of(cli), advice="Exclude R-12 and R-13") as advice:
        assert "measure the sample again" in advice.message
        advice.follow(cli, RUN="R-12"), advice.follow(cli, RUN="R-13")
        measure_sheet_row(cli, TOLUENE_IN_P_102)


def test_mixed_methods_is_cleared_by_excluding_one_method(cli):
    measure(cli)
    cli("hydrometer", "add", "H-1")
    run = cli("measure", "S-1", "--product", "toluene", "--hydrometer", "H-1", "--json").json["run"]
    cli("step", run, "--reading", "0.8668", "--value", "20.0")
    with clears("mixed-methods", draft_of(cli), advice="sample exclude") as advice:
        advice.follow(cli, RUN=run)


def test_two_products_are_cleared_by_naming_the_product(cli):
    measure(cli)
    cli("correct", measure(cli)["run"], "--product", "m-xylene", *REASON)
    with clears("wrong-product", draft_of(cli), advice="sample correct") as advice:
        advice.follow(cli, PRODUCT="toluene")
    assert open_finding_severities(draft_of(cli)()) == {}


def test_a_product_that_was_registered_wrongly_is_cleared_by_naming_the_product(cli):
    cli("sample", "add", "S-1", "--product", "toluene")
    cli("correct", measure(cli)["run"], "--product", "m-xylene", *REASON)
    with clears("wrong-product", draft_of(cli), advice="sample correct") as advice:
        advice.follow(cli, PRODUCT="toluene")


def test_replicates_disagree_is_cleared_by_two_more_determinations(cli):
    measure(cli), measure_with_extra_mass(cli, "0.0050")
    with clears("replicates-disagree", draft_of(cli), advice="two more"):
        measure(cli), measure(cli)


def test_replicates_that_barely_disagree_are_cleared_by_one_more_determination(cli):
    measure(cli), measure_with_extra_mass(cli, "0.0021")
    with clears("replicates-disagree", draft_of(cli), advice="make one more"):
        measure_with_extra_mass(cli, "0.0010")


def test_three_replicates_that_disagree_are_cleared_by_a_fourth(cli):
    measure(cli), measure_with_extra_mass(cli, "0.0050"), measure(cli)
    with clears("replicates-disagree", draft_of(cli), advice="make one more"):
        measure(cli)


def test_days_apart_is_cleared_by_moving_the_determination(cli, clock):
    measure(cli)
    clock.move_to("2026-03-20 12:00 +0000")
    run = measure(cli)["run"]
    with clears("days-apart", draft_of(cli), advice="correct its sample ID") as advice:
        advice.follow(cli, RUN=run, NAME="S-2")


def test_impossible_density_is_cleared_by_a_correction(cli):
    run = measure_sheet_row(cli, TOLUENE, filled_g="37.9445")["run"]
    with clears("impossible-density", draft_of(cli), advice="correct the entry"):
        cli("correct", run, "--filled", TOLUENE["filled_g"], *REASON)


def test_impossible_density_is_cleared_by_measuring_again(cli):
    run = measure_sheet_row(cli, TOLUENE, filled_g="37.9445")["run"]
    with clears("impossible-density", draft_of(cli), advice="measure the sample again") as advice:
        advice.follow(cli, "exclude", RUN=run)
        measure(cli)


def test_no_lab_name_is_cleared_by_naming_the_laboratory(cli, march_lab):
    edit_settings(march_lab, 'name = "Harbour Laboratory"', "")
    with clears("no-lab-name", draft_of(cli, "TK-402"), advice="`name` under [lab]"):
        edit_settings(march_lab, "[lab]", '[lab]\nname = "Harbour Laboratory"')


class TestSuspendedCertificate:
    @pytest.fixture(autouse=True)
    def _suspended(self, cli, march_lab):
        measure(cli), measure(cli)
        cli("certificate", "issue", "S-1")
        cli("sample", "exclude", "R-13", *REASON)

    def test_amending(self, cli):
        with clears("suspended", certificate_of(cli), advice="amend") as advice:
            assert advice.follow(cli, "amend")["state"] == "valid"

    def test_withdrawing(self, cli):
        with clears("suspended", certificate_of(cli), advice="withdraw"):
            cli("certificate", "withdraw", "C-1", *REASON)

    def test_reinstating_the_run(self, cli):
        with clears("suspended", certificate_of(cli), advice="by mistake") as advice:
            advice.follow(cli, "reinstate")
