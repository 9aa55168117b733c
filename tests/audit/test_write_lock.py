"""No finding is derived under the write lock, and a dry run takes no lock."""

import json
import sqlite3
from contextlib import closing, contextmanager
from functools import partial

import pytest

from daq.accounts import accounts
from daq.audit import impact
from daq.audit.impact import apply_change
from daq.documents.certificates import issuing
from daq.engine import equipment_changes
from daq.engine.corrections import CorrectRunRequest, correct_run
from daq.engine.run_changes import withdraw_run
from daq.engine.start import RunSetup, start_determination
from daq.equipment.requests import RetractEntryRequest
from daq.findings import rules
from daq.importing.importer import ImportRequest, import_spreadsheet
from daq.lab.errors import NotAllowed, Refused
from daq.lab.findings import UnresolvedFindings
from daq.lab.folder import Lab
from daq.lab.jsonable import to_jsonable
from daq.lab.requests import ReasonRequest
from daq.quality.charts import remove_check_liquid
from daq.spreadsheets.source import Upload
from db import store
from db.schema import CertificateRow, EventRow
from tests.audit import full_lab
from tests.lims.random_lab import certify_unsigned
from tests.operator_actions import TOLUENE, certify, measure_sheet_row

WHY = ("--reason", "a mistake")
RETRACT = ("equipment", "retract", "balance", "--number", "K-1", *WHY)
INVALIDATE = ("equipment", "withdraw", "P-101", "--void-since", "2026-01-01", *WHY)
# Each change, after the commands that prepare for it.
CHANGES = {
    "value": [("correct", "R-12", "--left", "4.2", *WHY)],
    "calibration": [("correct", "R-1", "--filling", "1", "--temperature", "18.3", *WHY)],
    "pycnometer": [("correct", "R-12", "--pycnometer", "P-102", *WHY)],
    "sample of a run": [("correct", "R-12", "--sample", "new", *WHY)],
    "sample ID": [("sample", "correct", "S-1", "--name", "new", *WHY)],
    "product": [("sample", "correct", "S-1", "--product", "benzene", *WHY)],
    "scale": [("equipment", "correct", "P-101", "--scale-max", "9", *WHY)],
    "serial number": [("equipment", "correct", "balance", "--serial-number", "7", *WHY)],
    "retraction": [RETRACT],
    "restoration": [RETRACT, ("equipment", "restore", "balance", "--entry", "1", *WHY)],
    "invalidation": [INVALIDATE],
    "undone invalidation": [INVALIDATE, ("equipment", "undo", "P-101", *WHY)],
}


@pytest.fixture
def certified_lab(cli, march_lab, build):
    """Return a lab in which R-12, of the certified sample S-1, used a calibrated balance."""

    def measure_and_certify():
        cli("equipment", "add", "balance", "--kind", "balance")
        certify(cli, "balance", "K-1", "2026-01-05", "20=0.0002", "40=0.0009")
        measure_sheet_row(cli, TOLUENE, "S-1")
        with Lab.open(march_lab, "analyst") as lab:
            certify_unsigned(lab, "S-1")
            certify_unsigned(lab, "TK-401")

    return build("write lock", measure_and_certify)


@pytest.fixture
def lab(certified_lab, derivations, monkeypatch):
    monkeypatch.setattr(store, "BUSY_TIMEOUT_S", 0.1)
    with Lab.open(certified_lab, "analyst") as lab:
        yield lab


@pytest.fixture
def derivations(monkeypatch):
    """Fail if a finding is derived under the write lock. Return the runs that were assessed."""
    runs, ledgers, run_findings, writing = [], [], rules._run_findings, store.Store.writing

    @contextmanager
    def observed_writing(*arguments):
        with writing(*arguments) as ledger:
            ledgers.append(ledger)
            try:
                yield ledger
            finally:
                ledgers.pop()

    def guarded_run_findings(records, run):
        assert not ledgers, "findings were derived under the write lock"
        runs.append(run.name)
        return run_findings(records, run)

    monkeypatch.setattr(store.Store, "writing", observed_writing)
    monkeypatch.setattr(rules, "_run_findings", guarded_run_findings)
    return runs


def head_of(lab):
    with lab.reading() as records:
        return records.head()


def preview_while_locked(lab, preview):
    head = head_of(lab)
    with closing(sqlite3.connect(lab.store.path, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        predicted = preview()
    assert head_of(lab) == head
    return predicted


def add_note(lab):
    with lab.writing() as ledger:
        ledger.add(EventRow(kind="note", message="an unrelated record"))


def interrupted(change, *interruptions):
    """Return the change, with one of the interruptions after each of its first calculations."""
    pending = list(interruptions)

    def calculate(ledger):
        calculate.count += 1
        runs = change(ledger)
        if pending:
            pending.pop(0)()
        return runs

    calculate.count = 0
    return calculate


def correction(**values):
    request = CorrectRunRequest.parse(**values, reason="a mistake")
    return partial(correct_run, name="R-12", request=request)


def test_no_operation_derives_findings_under_the_lock(migrated, derivations):
    full_lab.build(migrated)
    assert derivations


@pytest.mark.parametrize("kind", CHANGES)
def test_dry_run_takes_no_lock_and_predicts_the_change(cli, lab, monkeypatch, kind):
    *preparations, command = CHANGES[kind]
    for preparation in preparations:
        cli(*preparation)
    predicted = preview_while_locked(lab, lambda: cli(*command, "--dry-run", "--json").json)

    stored = []

    def recording(*arguments, **options):
        stored.append(apply_change(*arguments, **options))
        return stored[-1]

    for module in ("changes", "equipment_certificates"):
        monkeypatch.setattr(f"daq.cli.{module}.apply_change", recording)
    cli(*command)
    assert predicted["results"]
    assert predicted["certificates"]
    actual = json.loads(json.dumps(to_jsonable(stored[-1])))
    predicted.pop("preview", None)  # describes the change itself, in words
    assert predicted == actual | {"dry_run": True}
    assert not actual["dry_run"]


def test_dry_run_of_a_check_liquids_removal_predicts_the_change(cli, lab):
    cli("qc", "liquid", "check", "--density", "0.8700")
    measure_sheet_row(cli, TOLUENE, "check")
    change = partial(remove_check_liquid, name="check", reason="the wrong density")
    predicted = preview_while_locked(lab, lambda: apply_change(lab, change, dry_run=True))
    assert "valid" in [certificate["state"] for certificate in predicted["certificates"]]
    assert apply_change(lab, change) == predicted | {"dry_run": False}


def test_dry_run_of_a_start_takes_no_lock(lab):
    setup = RunSetup(dry_run=True)
    start = partial(start_determination, lab, "S-2", "toluene", setup, pycnometer="P-101")
    assert preview_while_locked(lab, start).name == "R-13"


def test_correcting_only_a_location_loads_no_run(cli, lab, monkeypatch, derivations):
    monkeypatch.delattr(equipment_changes, "load_run")
    derivations.clear()
    command = ("equipment", "correct", "balance", "--location", "Bench 2", *WHY, "--json")
    nothing = {"results": [], "certificates": [], "conversions": [], "verifications": []}
    nothing |= {"samples": [], "samples_not_examined": 0}
    assert cli(*command, "--dry-run").json == nothing | {"dry_run": True}
    corrected = cli(*command).json
    assert corrected["location"] == "Bench 2"
    assert corrected["reached"] == nothing | {"dry_run": False}
    assert not derivations


class TestChangeDuringOtherWork:
    def test_unrelated_record_only_shifts_the_ids(self, cli, lab):
        change = interrupted(correction(sample="new"), partial(add_note, lab))
        (result,) = apply_change(lab, change)["results"]
        assert (result["sample"], change.count) == ("new", 1)
        assert cli("show", "R-12", "--json").json["sample"] == "new"

    def test_change_is_calculated_again_if_its_run_was_corrected(self, cli, lab):
        meanwhile = partial(apply_change, lab, correction(left="4.2"))
        with pytest.raises(Refused, match="nothing was changed"):
            apply_change(lab, interrupted(correction(left="4.2"), meanwhile))

    def test_run_that_was_measured_meanwhile_is_recalculated(self, cli, lab):
        request = RetractEntryRequest.parse(number="K-1", reason="another balance's")
        change = partial(equipment_changes.retract_entry, name="balance", request=request)
        changed = apply_change(lab, interrupted(change, lambda: measure_sheet_row(cli, TOLUENE)))
        assert [result["run"] for result in changed["results"]] == ["R-12", "R-13"]

    def test_change_is_stored_despite_repeated_conflicts(self, lab):
        others = (partial(apply_change, lab, correction(left=f"4.{n}")) for n in (1, 2, 3))
        change = interrupted(correction(sample="new"), *others)
        (result,) = apply_change(lab, change)["results"]
        assert (result["sample"], change.count) == ("new", 4)

    def test_reviewed_change_needs_a_reviewer_if_an_account_was_added(self, lab):
        request = accounts.AddAccountRequest(name="sue")
        add_account = partial(accounts.add_account, lab, request, "correct horse battery", None)
        with pytest.raises(NotAllowed):
            apply_change(lab, interrupted(correction(left="4.2"), add_account), reviewed=True)

    def test_affected_records_ignore_later_records(self, lab, monkeypatch):
        predicted = apply_change(lab, correction(left="4.2"), dry_run=True)
        store_change = impact.store_change

        def store_and_withdraw(*arguments, **options):
            stored = store_change(*arguments, **options)
            with lab.writing() as ledger:
                withdraw_run(ledger, "R-12", ReasonRequest(reason="a bubble"))
            return stored

        monkeypatch.setattr(impact, "store_change", store_and_withdraw)
        assert apply_change(lab, correction(left="4.2")) == predicted | {"dry_run": False}

    def test_import_under_the_lock_reports_afterwards(self, cli, lab):
        names = ["P-8", "P-9"]
        row = TOLUENE | {"sample": "N-1", "date": "2026-03-18"}
        upload = Upload("more.csv", f"{','.join(row)}\n{','.join(row.values())}".encode())
        done = import_spreadsheet(
            lab,
            ImportRequest(file=upload),
            lambda *_: names and cli("pycnometer", "add", names.pop()),
        )
        assert [run["run"] for run in done["determinations"]] == ["R-13"]


class TestRecordsJustBeforeACertificateIsStored:
    @pytest.fixture
    def issue(self, lab, monkeypatch):
        """Return a function that issues a certificate, calling `meanwhile` before each lock."""

        def run(meanwhile):
            writing = issuing._CertificateIssuer.writing

            def delayed_writing(issuer):
                meanwhile()
                return writing(issuer)

            monkeypatch.setattr(issuing._CertificateIssuer, "writing", delayed_writing)
            return issuing.issue_certificate(lab, issuing.IssueCertificateRequest(sample="S-2"))

        return run

    @pytest.fixture(autouse=True)
    def sample(self, cli, lab):
        measure_sheet_row(cli, TOLUENE, "S-2")

    @pytest.mark.parametrize(
        "command",
        [
            ("withdraw", "R-13", *WHY),
            ("withdraw", "R-1", *WHY),
            ("equipment", "withdraw", "balance", *WHY),
            ("qc", "check", "W-50", "--value", "50.0090"),
        ],
    )
    def test_record_that_matters_prevents_the_certificate(self, cli, lab, issue, command):
        cli("equipment", "add", "W-50", "--kind", "check-weight", "--nominal-g", "50")
        with pytest.raises(UnresolvedFindings):
            issue(lambda: cli(*command, expect=None))
        with lab.reading() as records:
            assert records.count(CertificateRow) == 2

    def test_new_detail_is_printed(self, cli, issue):
        assert issue(lambda: cli("sample", "add", "S-2", "--lot", "L-9"))["details"] == {
            "lot": "L-9"
        }

    def test_unrelated_records_do_not_delay_the_certificate(self, cli, issue):
        names = ["X-1", "X-2"]
        issued = issue(lambda: cli("sample", "add", "TK-403", "--lot", names.pop()))
        assert (issued["number"], names) == ("C-000003", ["X-1"])
