"""A new measurement or an import cannot make a test certificate valid without a reviewer."""

from functools import partial

import pytest

from daq.audit.impact import apply_change, store_change
from daq.cargo import status_changes
from daq.documents.certificates.register import CERTIFICATES
from daq.engine.run_changes import reinstate_run, withdraw_run
from daq.lab.folder import Lab
from daq.lab.requests import ReasonRequest
from db.schema import EquipmentRow
from tests.audit.test_write_lock import derivations, interrupted  # noqa: F401 - a fixture
from tests.documents.test_confirming import REMOVED, show, unresolved, with_accounts  # noqa: F401
from tests.lims.random_lab import certify_unsigned
from tests.operator_actions import (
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
from tests.procedures.conftest import ManualOperator

pytestmark = pytest.mark.usefixtures("with_accounts")
never_under_the_lock = pytest.mark.usefixtures("lab", "derivations")

WHY = ReasonRequest(reason="a mistake")
HEAVY = {"filled_g": "37.0731"}  # 0.0022 g/mL too high


@pytest.fixture
def lab(cli, march_lab, build):
    """Return a lab in which C-1 certifies S-1 from R-12, and C-2 certifies TK-401."""

    def measure_and_certify():
        measure(cli)
        cli("certificate", "issue", "S-1")
        with Lab.open(march_lab, "analyst") as lab:
            certify_unsigned(lab, "TK-401")

    with Lab.open(build("new measurements", measure_and_certify), "analyst") as lab:
        yield lab


def open_codes(cli):
    return set(open_finding_severities(unresolved(cli)))


def measure_wrong_check_liquid(cli):
    cli("qc", "liquid", "check", "--density", "0.8668")
    run = measure_sheet_row(cli, TOLUENE, "check", **HEAVY)["run"]
    assert open_codes(cli) == {"check-liquid-out"}
    return run


@never_under_the_lock
def test_a_second_meter_result_does_not_hide_a_disagreement(cli, lab):
    with (lab.folder / "lab.toml").open("a") as settings:
        settings.write('[instruments.meter]\nprotocol = "manual"\n')
    operator = ManualOperator(cli)
    operator.water()
    operator.meter("S-1", "toluene", "0.86747")
    assert open_codes(cli) == {"methods-disagree"}
    operator.meter("S-1", "toluene", "0.86737")  # the mean agrees within the uncertainty
    assert open_codes(cli) == {REMOVED}


@never_under_the_lock
def test_zero_drift_after_a_check_liquid_does_not_hide_its_error(cli):
    run = measure_wrong_check_liquid(cli)
    assert cli("check-zero", run, "--value", "0.0090", "--json", expect=1).json["next"]
    assert open_codes(cli) == {REMOVED}


@never_under_the_lock
def test_a_zero_reading_that_is_entered_again_needs_a_review(cli):
    cli("check-zero", "R-12", "--value", "0.0090", expect=1)
    assert open_codes(cli) == {"zero-moved"}
    cli("check-zero", "R-12", "--value", "0.0000")
    assert open_codes(cli) == {REMOVED}


@never_under_the_lock
def test_an_imported_check_liquid_does_not_hide_a_later_error(cli, clock, tmp_path):
    clock.shift(2 * 86400)
    measure_wrong_check_liquid(cli)
    between = TOLUENE | {"sample": "check", "date": "2026-03-19"}
    notes = import_rows(cli, tmp_path / "check.csv", [between])["notes"]
    assert open_codes(cli) == {REMOVED}
    assert "“Review required”: C-000001" in " ".join(notes)


def test_the_dry_run_of_an_import_names_the_certificates_that_change(cli, tmp_path):
    retest, path = TOLUENE | HEAVY | {"sample": "S-1", "date": "2026-03-18"}, tmp_path / "new.csv"
    path.write_text(f"{','.join(retest)}\n{','.join(retest.values())}")
    assert "“Review required”: C-000001." in cli("import", path, "--dry-run").out
    assert show(cli)["state"] == "valid"
    cli("import", path)
    assert open_codes(cli) == {"retest-disagrees"}


def test_a_retest_that_agrees_leaves_the_certificate_valid(cli):
    assert measure(cli)["next"] is None
    assert show(cli)["state"] == "valid"


def test_the_steps_of_an_uncertified_sample_examine_no_certificate(cli, monkeypatch):
    monkeypatch.delattr(status_changes, "store_staged")
    run = measure(cli, "S-2")["run"]
    cli("check-zero", run, "--value", "0.0000")


def test_a_change_to_one_sample_does_not_complete_a_cold_index(lab, monkeypatch):
    derived, status = set(), CERTIFICATES.status

    def observed_status(records, row):
        derived.add(CERTIFICATES.name_of(row))
        return status(records, row)

    monkeypatch.setattr(CERTIFICATES, "status", observed_status)
    changed = apply_change(lab, partial(withdraw_run, name="R-12", request=WHY))
    assert [one["state"] for one in changed["certificates"]] == ["suspended"]
    assert derived == {"C-000001"}


def changed_states(cli, *command):
    changed = cli(*command, "--reason", "a mistake", "--dry-run", "--json").json
    return {one["sample"]: one["state"] for one in changed["certificates"]}


def test_a_cold_index_does_not_hide_the_certificate_of_a_similar_sample_id(cli):
    run = measure(cli, "S-2")["run"]
    assert changed_states(cli, "correct", run, "--sample", "S 1") == {"S-1": "questioned"}


def test_a_cold_index_does_not_hide_the_certificate_that_shares_a_pycnometer(cli, lab):
    run = start_determination_run(cli, "S-3")
    empty, filled, bath = step_arguments(TOLUENE)
    perform_steps(cli, run, [empty, filled])
    other = measure_sheet_row(cli, TOLUENE_IN_P_102, "S-2")["run"]
    perform_steps(cli, run, [bath])
    certify_unsigned(lab, "S-3")
    assert changed_states(cli, "correct", other, "--pycnometer", "P-101") == {"S-3": "questioned"}


@never_under_the_lock
def test_repeated_conflicts_do_not_move_the_examination_under_the_lock(cli, lab):
    store_change(lab, partial(withdraw_run, name="R-12", request=WHY))

    def reinstate(ledger):
        ledger.all(EquipmentRow)  # so that new equipment is a conflict
        return reinstate_run(ledger, "R-12", WHY)

    others = (partial(cli, "equipment", "add", name, "--kind", "meter") for name in "ABC")
    store_change(lab, change := interrupted(reinstate, *others))
    assert (change.count, open_codes(cli)) == (4, {REMOVED})


def test_a_preview_lists_the_other_samples_that_get_a_warning(cli):
    measure(cli, "S-2")
    run = measure_sheet_row(cli, TOLUENE_IN_P_102, "S-3")["run"]
    command = "correct", run, "--sample", "S 2", "--reason", "misread"
    warned = {one["sample"]: one for one in cli(*command, "--dry-run", "--json").json["samples"]}
    assert [*warned] == ["S-2"]
    assert open_finding_severities(warned["S-2"]) == {"namesake": "ask"}
    assert "Other samples with a new finding" in cli(*command).out
    assert "namesake" in open_finding_severities(cli("sample", "show", "S-2", "--json").json)
