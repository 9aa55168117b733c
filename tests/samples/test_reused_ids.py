"""A new sample that arrives under an old ID does not change the earlier sample."""

from datetime import date

import pytest

from daq.lab.folder import Lab
from daq.samples.details import Details, store_details
from tests.operator_actions import (
    TOLUENE,
    finding_message,
    import_rows,
    measure,
    measure_sheet_row,
    open_finding_severities,
)
from tests.remedies import Advice, certificate_of, clears, draft_of, justify

MARCH = ("--customer", "March Shipping", "--tank", "402", "--received-on", "2026-03-16")
APRIL = ("--customer", "April Shipping", "--sampled-on", "2026-04-19")
APRIL += ("--received-on", "2026-04-20")
REASON = ("--reason", "another delivery")


@pytest.fixture
def tested(cli, march_lab, clock):
    """TK-402 was tested in March, and today is 20 April."""
    cli("sample", "add", "TK-402", *MARCH)
    clock.move_to("2026-04-20 12:00 +0000")


@pytest.fixture
def certified(cli, march_lab, clock):
    """TK-402 was certified in March, and today is 20 April."""
    cli("sample", "add", "TK-402", *MARCH)
    cli("certificate", "issue", "TK-402")
    clock.move_to("2026-04-20 12:00 +0000")


@pytest.fixture(params=["tested", "certified"])
def finished(request, cli, march_lab):
    request.getfixturevalue(request.param)


def show_sample(cli, name):
    return cli("sample", "show", name, "--json").json


def overwrite_as_release_1_1_0_did(folder):
    dates = {"sampled_on": date(2026, 4, 19), "received_on": date(2026, 4, 20)}
    with Lab.open(folder, "analyst") as lab, lab.writing() as ledger:
        store_details(ledger, "TK-402", Details(customer="April Shipping", **dates))


def assert_separated(cli, new_id, runs):
    old, new = show_sample(cli, "TK-402"), show_sample(cli, new_id)
    assert (old["customer"], old["sampled_on"], old["received_on"]) == (
        "March Shipping",
        None,
        "2026-03-16",
    )
    assert (new["customer"], new["received_on"]) == ("April Shipping", "2026-04-20")
    assert (len(old["determinations"]), len(new["determinations"])) == (2, runs)
    assert open_finding_severities(old) == open_finding_severities(new) == {}
    assert cli("certificate", "issue", new_id, "--json").json["state"] == "valid"
    assert cli("verify", "--json").json["ok"]


def test_a_new_sample_is_rejected_and_the_suggested_id_works(cli, finished):
    before = show_sample(cli, "TK-402")
    error = cli("sample", "add", "TK-402", *APRIL, "--json", expect=2).json["error"]
    assert error["details"] == [{"suggested_id": "TK-402/2026-04-20"}]
    assert show_sample(cli, "TK-402") == before
    assert cli("sample", "add", "TK-402/2026-04-20", *APRIL, "--json").json["warnings"] == []
    assert "TK-402/2026-04-20/2" in cli("sample", "add", "TK-402", *APRIL, expect=2).err
    measure(cli, "TK-402/2026-04-20")
    assert_separated(cli, "TK-402/2026-04-20", 1)


def test_a_script_can_add_or_correct_a_detail_before_an_amendment(cli, certified):
    added = cli("sample", "add", "TK-402", "--lot", "L-9", "--received-on", "2026-03-15", "--json")
    assert "received on from 2026-03-16 to 2026-03-15" in added.json["warnings"][0]
    assert open_finding_severities(added.json) == {}
    assert cli("certificate", "amend", "C-1", *REASON, "--json").json["details"]["lot"] == "L-9"
    assert cli("sample", "add", "TK-402", "--lot", "L-9", "--json").json["warnings"] == []


def test_changing_a_current_sample_gives_no_warning(cli, march_lab):
    cli("sample", "add", "TK-402", *MARCH)
    assert cli("sample", "add", "TK-402", "--customer", "Other", "--json").json["warnings"] == []


def test_a_replaced_customer_is_reported_and_can_be_moved(cli, finished):
    cli("sample", "add", "TK-402", "--lot", "L-9")
    (warning,) = cli("sample", "add", "TK-402", "--customer", "April", "--json").json["warnings"]
    assert "from March Shipping to April" in warning
    new, old = Advice(warning).follow(cli), show_sample(cli, "TK-402")
    assert (new["customer"], new["lot"]) == ("April", None)
    assert (old["customer"], old["lot"]) == ("March Shipping", "L-9")


def test_the_advice_on_the_dates_separates_overwritten_samples(cli, finished, folder):
    overwrite_as_release_1_1_0_did(folder)
    measure(cli, "TK-402"), measure(cli, "TK-402")
    with clears("dates-out-of-order", draft_of(cli, "TK-402"), advice="newer sample") as advice:
        advice.follow(cli, "--split-to", NAME="April")
    assert_separated(cli, "April", 2)


def test_detail_added_before_the_later_sample_arrived_is_not_moved(cli, march_lab, folder, clock):
    cli("certificate", "issue", "TK-402")
    cli("sample", "add", "TK-402", "--lot", "L-9")
    clock.move_to("2026-04-20 12:00 +0000")
    overwrite_as_release_1_1_0_did(folder)
    new = cli("sample", "correct", "TK-402", "--split-to", "April", *REASON, "--json").json
    assert (show_sample(cli, "TK-402")["lot"], new["lot"]) == ("L-9", None)
    cli("sample", "correct", "TK-402", "--split-to", "May", *REASON, expect=2)


def test_the_advice_on_the_reused_id_separates_overwritten_samples(cli, finished, folder):
    overwrite_as_release_1_1_0_did(folder)
    measure(cli, "TK-402")
    with clears("name-used-again", draft_of(cli, "TK-402"), advice="its own ID") as advice:
        advice.follow(cli, NAME="April")
    assert_separated(cli, "April", 1)


def test_details_can_be_moved_after_their_run_was_moved(cli, finished, folder):
    overwrite_as_release_1_1_0_did(folder)
    cli("correct", measure(cli, "TK-402")["run"], "--sample", "April", *REASON)
    with clears("whose-details", draft_of(cli, "TK-402"), advice="transfer them") as advice:
        advice.follow(cli)
    assert_separated(cli, "April", 1)
    cli("correct", measure(cli, "TK-402")["run"], "--sample", "S-3", *REASON)
    assert (
        open_finding_severities(show_sample(cli, "TK-402")) == {}
    )  # the restored details are not a later sample's


def test_details_that_are_correct_can_be_justified(cli, tested):
    cli("sample", "add", "TK-402", "--lot", "L-9")
    cli("correct", measure(cli, "TK-402")["run"], "--sample", "April", *REASON)
    justify("whose-details", cli, "TK-402")


def test_three_samples_with_one_id_are_separated_one_at_a_time(cli, tested, clock):
    for month, customer in (("04", "April"), ("05", "May")):
        clock.move_to(f"2026-{month}-20 12:00 +0000")
        cli("sample", "add", "TK-402", "--customer", customer)
        measure(cli, "TK-402")
    for customer in ("May", "April"):
        new = cli("sample", "correct", "TK-402", "--split-to", customer, *REASON, "--json").json
        assert (new["customer"], len(new["determinations"])) == (customer, 1)
    assert show_sample(cli, "TK-402")["customer"] == "March Shipping"
    assert open_finding_severities(show_sample(cli, "TK-402")) == {}


def test_split_never_moves_or_merges_certified_runs(cli, certified):
    cli("sample", "correct", "TK-402", "--split-to", "April", *REASON, expect=2)
    measure(cli, "TK-402")
    cli("certificate", "issue", "TK-401")
    for taken in ("TK-402", "TK-401"):
        cli("sample", "correct", "TK-402", "--split-to", taken, *REASON, expect=2)
    cli("sample", "correct", "TK-402", "--split-to", "April", *REASON, "--dry-run")
    assert len(show_sample(cli, "TK-402")["determinations"]) == 3
    cli("sample", "correct", "TK-402", "--split-to", "April", *REASON)
    assert certificate_of(cli)()["state"] == "valid"


@pytest.mark.parametrize(
    "columns", ["received_on\nTK-402,2026-04-20", "sampled\nTK-402,2026-04-19"]
)
def test_a_work_list_cannot_reuse_the_id(cli, finished, tmp_path, columns):
    before = show_sample(cli, "TK-402")
    (tmp_path / "list.csv").write_text(f"sample,{columns}\n")
    assert "TK-402/2026-04-20" in cli("lims", "work-list", tmp_path / "list.csv", expect=2).err
    assert show_sample(cli, "TK-402") == before


def test_a_work_list_reports_details_added_to_a_finished_sample(cli, finished, tmp_path):
    (tmp_path / "list.csv").write_text("sample,lot\nTK-402,L-9\n")
    notes = cli("lims", "work-list", tmp_path / "list.csv", "--json").json["notes"]
    assert any("--split-to" in note for note in notes)


def test_imported_row_with_an_old_id_requires_review(cli, finished, tmp_path):
    imported = import_rows(cli, tmp_path / "april.csv", [TOLUENE | {"date": "2026-04-20"}])
    assert finding_message(imported["determinations"][0], "name-used-again")
    with clears("name-used-again", draft_of(cli, "TK-402"), advice="its own ID") as advice:
        advice.follow(cli, NAME="April")
    assert open_finding_severities(show_sample(cli, "April")) == {}


def test_a_retest_can_be_justified(cli, tested):
    measure_sheet_row(cli, TOLUENE, "TK-402", filled_g="37.0517")
    justify("name-used-again", cli, "TK-402")
