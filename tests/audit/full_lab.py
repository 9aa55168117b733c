"""A small simulated laboratory with a record in every table.

`python -m tests.audit.full_lab FILE` writes its backup, as the fixture of a new database format.
"""

import sys
import tempfile
from pathlib import Path

from daq.accounts import accounts, tokens
from daq.accounts.accounts import Credentials
from daq.cargo.reports.job_drafts import save_draft
from daq.cargo.reports.job_entries import JobEntries
from daq.cli.main import main
from daq.documents.certificates import issuing
from daq.documents.verifications import issuing as verifications
from daq.engine import run_changes
from daq.engine.between_steps import check_zero, start_wait
from daq.engine.start import RunSetup, start_calibration
from daq.engine.start import start_without_sample as start_run
from daq.engine.steps import perform_step
from daq.lab.requests import ReasonRequest
from daq.procedures.balance_check import BalanceCheck
from daq.procedures.calibration import Calibration
from daq.procedures.water_check import WaterCheck
from daq.quality import limit_setting
from daq.samples.handovers import Assignee, HandOverRequest, record_handover
from daq.simulated_lab import create_simulated_lab
from db.schema import RestoreRow, RunRow

REVIEWER = Credentials("reviewer", "correct horse battery")
JUSTIFICATIONS = {"name-used-again": "a retained sample"}
FIRST_NUMBERS = {"next_certificate": 1, "next_report": 1}
TANK = ("--temperature", "31.5C", "--base", "15C", "--volume", "35129L")


def build(folder):
    """Create the laboratory in a folder."""

    def cli(*arguments):
        assert main([*map(str, arguments), "--lab", str(folder), "--operator", "analyst"]) == 0

    with create_simulated_lab(folder, "analyst", settling_s=0) as stage:
        lab, sheet = stage.lab, folder / "sheet.csv"
        rows = (Path(__file__).parents[1] / "data" / "bench-sheet.csv").read_text().splitlines()
        sheet.write_text("\n".join([*rows[:5], rows[13], rows[15]]))
        cli("import", sheet)
        sheet.write_text("component,volume (%)\no-xylene,40\nm-xylene,60\n")
        cli("product", "blend", "blend", sheet)
        cli(
            "tank",
            "add",
            "TK-402",
            "--table",
            Path(__file__).parents[1] / "data/tanks/shore-tank.csv",
        )
        sheet.unlink()

        with lab.writing() as ledger:
            ledger.add(RestoreRow(backup="monday.zip", backup_made_at=ledger.now, **FIRST_NUMBERS))
        cli("zero")
        stage.complete_run(start_run(lab, BalanceCheck, "W-50", RunSetup()))
        cli("qc", "uncertainty", "set", "bath", "--value", "0.05", "--source", "Bath survey")
        stage.calibrate("P-102")
        stage.measure("TK-402", "toluene", pycnometer="P-102")
        trial = stage.measure("TK-402", "toluene", hydrometer="H-201")
        with lab.writing() as ledger:
            run_changes.exclude_run(ledger, trial.name, ReasonRequest(reason="a trial"))
            run_changes.withdraw_run(ledger, "R-2", ReasonRequest(reason="wrong bottle"))
        run = start_run(lab, Calibration, "P-103", RunSetup())
        start_wait(lab, run.name)
        perform_step(lab, run.name, stage.prepare_step(run))
        stage.empty_pan()
        check_zero(lab, run.name)
        with lab.writing() as ledger:
            run_changes.repeat_step(ledger, run.name, run_changes.RepeatRequest(reason="a draught"))
            run_changes.abandon_run(ledger, run.name, ReasonRequest(reason="dropped"))
        stage.complete_run(start_run(lab, WaterCheck, "meter", RunSetup()))
        stage.measure("TK-406", "styrene", meter="meter")
        stage.complete_run(start_calibration(lab, "G-301", RunSetup(room="21C 1005hPa 45%"), 1))
        stage.measure("TK-407", "asphalt", pycnometer="G-301")
        cli("measure", "TK-405", "--product", "toluene", "--pycnometer", "P-102")  # left open
        cli("hydrometer", "add", "H-202", "--correction", "0.86=0.0001")
        cli("equipment", "withdraw", "H-202", "--reason", "its scale has slipped")
        cli("correct", "R-3", "--left", "4.06", "--reason", "misread")
        cli("equipment", "retract", "H-202", "--reason", "another hydrometer's")
        cli("spec", "add", "toluene", "--min", "0.865", "--max", "0.867")
        cli("sample", "add", "TK-402", "--customer", "Δείγμα Shipping", "--spec", "toluene")
        cli("qc", "liquid", "check toluene", "--density", "0.86684")
        cli("qc", "liquid", "check tolune", "--density", "0.86684")
        cli("qc", "liquid", "check tolune", "--remove", "--reason", "a misspelt name")
        cli("equipment", "restore", "H-202", "--entry", "1", "--reason", "the entry was correct")
        cli("equipment", "rename", "H-202", "H-203", "--reason", "as on its label")
        with lab.writing() as ledger:
            handover = HandOverRequest(to=Assignee.REVIEW, comment="in duplicate, as asked")
            record_handover(ledger, "TK-402", handover)

        toluene = issuing.IssueCertificateRequest(sample="TK-402", answers=JUSTIFICATIONS)
        issuing.issue_certificate(lab, toluene)
        withdrawal = issuing.WithdrawCertificateRequest(reason="not reviewed")
        issuing.withdraw_certificate(lab, "C-000001", withdrawal)
        sue = accounts.AddAccountRequest(name=REVIEWER.name, full_name="Sue Wong", title="Manager")
        accounts.add_account(lab, sue, REVIEWER.password, None)
        token = tokens.create_token(
            lab, tokens.AddTokenRequest(name=REVIEWER.name, label="LIMS"), REVIEWER
        )
        tokens.revoke_token(lab, token["token"], REVIEWER)
        issuing.issue_certificate(lab, toluene, issuing.Review(REVIEWER))
        for source in (("--certificate", "C-2"), ("--sample", "TK-402"), ("--product", "blend")):
            cli("vcf", *source, *TANK, "--record", "B/L 7")
        sheet.write_text("tank,certificate,temperature,volume\n1P,C-000002,31.5C,35129L\n")
        cli("cargo", sheet, "--base", "15C", "--record", "B/L 7")
        with lab.writing() as ledger:
            save_draft(ledger, None, JobEntries({"port": "Rotterdam"}, {"a": {"tank": "1P"}}))
        cli("reports", "Q-000001", "--withdraw", "another ship's")
        sheet.write_text("tank,product,density,temperature,volume\n1S,toluene,0.8714,49C,500 m3\n")
        cli("cargo", sheet, "--base", "15C", "--record", "B/L 8")
        sheet.write_text(sheet.read_text().replace("49C", "49F"))
        cli(
            "cargo",
            sheet,
            "--base",
            "15C",
            "--record",
            "B/L 8",
            "--replaces",
            "Q-2",
            "--reason",
            "°F",
        )
        cli("convention", "add", "Terminal A", "--vcf-decimals", "4")
        sheet.write_text("tank,product,density,temperature,dip\nTK-402,blend,0.8714,19C,5 m\n")
        cli("cargo", sheet, "--base", "15C", "--convention", "Terminal A", "--record", "B/L 9")
        sheet.unlink()
        asphalt = issuing.IssueCertificateRequest(sample="TK-407")
        issuing.issue_certificate(lab, asphalt, issuing.Review(REVIEWER))
        add_assessment_evidence(cli, lab, rows)
        settings = (folder / "lab.toml").read_text("utf-8")
        (folder / "lab.toml").write_text(f'{settings}\n[lims]\noutbox = "outbox"\n', "utf-8")
        cli("lims", "write", "C-000002")
        (folder / "lab.toml").write_text(settings, "utf-8")


def add_assessment_evidence(cli, lab, bench_sheet_rows):
    """Add a proficiency test with its corrective action, and a withdrawn method verification."""
    test = "--scheme", "Round 1", "--assigned", "0.8666", "--sigma", "0.0001"
    cli("qc", "proficiency", "TK-402", *test)
    cli("qc", "proficiency-tests", "PT-1", "--action", "the bath was serviced")
    toluene, sheet = bench_sheet_rows[15].replace("TK-402", "QC-V"), lab.folder / "checks.csv"
    checks = (toluene.replace("37.0516", f"37.05{last}") for last in range(10, 30))
    sheet.write_text("\n".join([bench_sheet_rows[0], *checks]))
    cli("import", sheet)
    sheet.unlink()
    cli("qc", "liquid", "QC-V", "--density", "0.8668")
    with lab.writing() as ledger:
        limit_setting.set_limits(ledger, limit_setting.SetLimitsRequest(name="QC-V"))
    request = verifications.IssueVerificationRequest(name="QC-V")
    report = verifications.issue_verification(lab, request, REVIEWER, is_interactive=False)
    with lab.reading() as records:
        run = f"R-{records.last(RunRow).number}"
    cli("withdraw", run, "--reason", "an air bubble")
    cli("reinstate", run, "--reason", "another run had the bubble")
    verifications.withdraw_verification(lab, f"MV-{report.number}", "only one day", REVIEWER)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        build(Path(scratch))
        sys.exit(main(["backup", sys.argv[1], "--lab", scratch]))
