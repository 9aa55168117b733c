"""Fill a lab with every kind of record, in every state."""

from pathlib import Path

from daq.cargo.reports import job_drafts
from daq.cargo.reports.job_entries import JobEntries
from daq.lab.folder import Lab
from tests.operator_actions import (
    TOLUENE,
    TOLUENE_IN_P_102,
    certify,
    measure_sheet_row,
    start_determination_run,
)
from tests.quality import evidence_lab

DATA = Path(__file__).parents[1] / "data"
REASON = ("--reason", "entered by mistake")


def fill_lab(cli, folder):
    """Add the records to the lab that has the bench spreadsheet."""
    with (folder / "lab.toml").open("a") as settings:
        settings.write('\n[instruments.meter]\nprotocol = "manual"\n[lims]\noutbox = "outbox"\n')
    (folder / "outbox").mkdir()
    add_equipment(cli)
    add_certificates(cli)
    add_cargo(cli, folder)
    add_tanks(cli)
    add_job_drafts(folder)
    add_other_methods(cli)
    add_sample_set_and_pycnometer_methods(cli)
    add_unfinished_work(cli)
    add_assessment_evidence(cli, folder)
    add_own_statistics(cli, folder)
    add_failures(cli)


def run_steps(cli, start, *values):
    run = cli(*start, "--json").json["run"]
    for value in values:
        cli("step", run, "--value", *str(value).split(), expect=None)
    return run


def add_equipment(cli):
    for kind in ("balance", "thermometer", "meter"):
        cli("equipment", "add", kind, "--kind", kind, "--serial-number", "A12345")
    cli("equipment", "add", "W-50", "--kind", "check-weight", "--nominal-g", "50")
    cli("equipment", "add", "T-2", "--kind", "thermometer")
    cli("hydrometer", "add", "H-1")
    certify(cli, "thermometer", "K-17", "2026-01-12", "10=0.00", "30=0.00")
    certify(cli, "balance", "K-18", "2026-01-12")
    certify(cli, "T-2", "K-19", "2026-01-12")
    cli("equipment", "retract", "T-2", "--number", "K-19", *REASON)
    cli("equipment", "withdraw", "T-2", "--reason", "broken", "--results-stand")
    cli("equipment", "correct", "balance", "--location", "Room 2", *REASON)
    cli("qc", "check", "W-50", "--value", "50.0002")
    cli("qc", "liquid", "check toluene", "--density", "0.86684")
    measure_sheet_row(cli, TOLUENE, "check toluene")


def add_certificates(cli):
    cli("spec", "add", "GOST 14710-78", "--min", "0.865", "--max", "0.868", "--at", "20C")
    details = ("--customer", "Example Shipping", "--tank", "402", "--received-on", "2026-03-16")
    cli("sample", "add", "TK-402", *details, "--spec", "GOST 14710-78")
    for sample in ("TK-402", "TK-401", "TK-403", "TK-404"):
        cli("certificate", "issue", sample)
    cli("sample", "add", "TK-401", "--lot", "L-9")
    cli("certificate", "amend", "C-000002", "--reason", "the lot number was missing")
    cli("certificate", "withdraw", "C-000003", "--reason", "the wrong tank was sampled")
    cli("withdraw", "R-10", *REASON)  # puts the certificate of TK-404 on hold
    measure_sheet_row(cli, TOLUENE, "S-5")
    measure_sheet_row(cli, TOLUENE_IN_P_102, "S-5")
    cli("certificate", "issue", "S-5")
    cli("certificate", "calibration", "R-1", "--output", "P-101.pdf")


def add_cargo(cli, folder):
    cargo = ("cargo", DATA / "transfer.csv", "--base", "15C", "--ship", "7790 t in air")
    cli(*cargo, "--record", "B/L 7")
    cli(*cargo, "--record", "B/L 8")
    cli("reports", "Q-000002", "--withdraw", "the line was not full")
    tank = ("--temperature", "24.5C", "--base", "15C", "--volume", "1250m3")
    cli("vcf", "--certificate", "C-000001", *tank, "--record", "B/L 9")
    densities = folder / "densities.csv"
    densities.write_text("Temperature (C),Density\n10,0.8891\n20,0.8805\n30,0.8719\n40,0.8632")
    cli("product", "fit", "Heavy cut", densities)
    cli("product", "add", "glycol")
    cli("product", "add", "methanol", "--correction-factor", "0.00049", "--source", "data sheet 7")


def add_tanks(cli):
    shore = ("tank", "add", "TK 7/A", "--table", DATA / "tanks" / "shore-tank.csv")
    roof = ("--roof-weight", "85 t", "--critical-zone", "1200mm..1500mm")
    cli(*shore, "--date", "2011-05-02", "--due", "2021-05-02")
    cli(*shore, *roof, "--date", "2016-05-02", "--due", "2021-05-02", "--issuer", "Tankcal")
    cli(*shore, "--shell", "mild-steel", "--table-temperature", "15C", "--number", "C-19")
    cli("tank", "retract", "TK 7/A", "--entry", "3", *REASON)
    ship = ("--vessel", "MT Borealis", "--table", DATA / "tanks" / "ship-tank.csv")
    trim = ("--trim-table", DATA / "tanks" / "ship-trim.csv", "--trim-positive", "stern")
    cli("tank", "add", "1P", *ship, *trim, "--reference-height", "11 m")
    cli("convention", "add", "Terminal <A>", "--vcf-decimals", "4", "--air", "table-56")


def add_job_drafts(folder):
    terms = {"base": "15C", "level_unit": "mm", "vessel": "MT <Borealis>", "convention": "trade"}
    opening = {"tank": "TK 7/A", "gauging": "opening", "certificate": "C-000001"}
    with Lab.open(folder, "analyst") as lab, lab.writing() as ledger:
        for dip in ("5238", "99000", "4000"):
            gaugings = {"a": opening | {"dip": dip, "temperature_middle": "21.4"}}
            job_drafts.save_draft(ledger, None, JobEntries(terms, gaugings))
        job_drafts.discard_draft(ledger, "3")


def add_other_methods(cli):
    cli("pycnometer", "add", "G-1", "--kind", "fixed-volume", "--glass", "borosilicate")
    run_steps(cli, ("calibrate", "G-1", "--points", "1"), 31.2046, 25.00, 56.0772)
    asphalt = ("measure", "B-7", "--product", "asphalt", "--pycnometer", "G-1")
    run_steps(cli, asphalt, 31.2046, 50.4980, 25.00, 56.6590)
    cli("certificate", "issue", "B-7")
    cli("qc", "water", "meter", "--value", "0.99821", "--temperature", "20.00")
    on_meter = ("measure", "M-1", "--product", "toluene", "--meter", "meter")
    run_steps(cli, on_meter, "0.86684 --temperature 20.00")
    cli("equipment", "add", "DMA-35", "--kind", "meter")
    cli("import", DATA / "meter-results.csv")
    header = (DATA / "bench-sheet.csv").read_text("utf-8").partition("\n")[0]
    row = "2026-03-17,P-101,TK-412,toluene,28.5826,37.0517,4.04,4.02,25.03,balance,thermometer"
    Path("named.csv").write_text(f"{header},balance,thermometer\n{row}", "utf-8")
    cli("import", "named.csv")


def add_sample_set_and_pycnometer_methods(cli):
    for level, filled_g in (("top", "37.4310"), ("bottom", "37.4430")):
        details = "--set", "TK-9/1", "--level", level, "--vessel", "MT Aurora", "--seal", "0042"
        cli("sample", "add", f"TK-9 {level}", *details, "--remarks", "Clear")
        measure_sheet_row(cli, TOLUENE, f"TK-9 {level}", product="styrene", filled_g=filled_g)
    cli("sample", "add", "TK-9 mix", "--set", "TK-9/1", "--level", "composite")
    cli("pycnometer", "add", "G-2", "--kind", "fixed-volume")
    facts = "--issuer", "Volume Lab", "--number", "V-1", "--date", "2026-01-12", "--due=2126-01-01"
    cli("equipment", "certify", "G-2", *facts, "--volume", "24.9713", "--uncertainty", "0.004")
    run_steps(cli, ("calibrate", "G-2", "--from-certificate"), 29.8871)
    cli("spec", "add", "RD 25", "--min", "0.9", "--as", "relative-density", "--at", "25C")


def add_unfinished_work(cli):
    cli("lims", "work-list", DATA / "work-list.csv")
    measure_sheet_row(cli, TOLUENE, "S-1", right="1.02")
    corrected = measure_sheet_row(cli, TOLUENE, "S-2", right="4.12")["run"]
    cli("correct", corrected, "--right", "4.02", *REASON)
    cli("sample", "exclude", measure_sheet_row(cli, TOLUENE, "S-2")["run"], *REASON)
    cli("withdraw", measure_sheet_row(cli, TOLUENE, "S-3")["run"], *REASON)
    cli("abandon", start_determination_run(cli, "S-3"), *REASON)
    unfinished = start_determination_run(cli, "S-4")
    cli("step", unfinished, "--value", "28.5826")
    cli("repeat", unfinished, *REASON)
    cli("calibrate", "P-103")


def add_assessment_evidence(cli, folder):
    evidence_lab.add_check_results(cli, folder)
    evidence_lab.add_thermometer_history(cli)
    cli("qc", "method-verification", evidence_lab.LIQUID)
    for number, assigned in enumerate(("0.8668", "0.8665", "0.8671", "0.8768"), 1):
        evidence_lab.score(
            cli, assigned, "--uncertainty", "0.0001", scheme=f"Round {number}", expect=None
        )
    cli("qc", "proficiency-tests", "PT-2", "--action", "the bath was serviced")
    cli("qc", "proficiency-tests", "PT-4", "--retract", "the value of another liquid")


def add_own_statistics(cli, folder):
    """Add limits and uncertainty inputs that are in use, replaced and entered in error."""
    name = evidence_lab.LIQUID
    evidence_lab.add_check_results(cli, folder, [(4,), (-2,), (0,), (6,), (-4,)], first_day=23)
    for comment in ("first limits", "confirmed", "a trial"):
        cli("qc", "limits", name, "--comment", comment)
    cli("qc", "limits", name, "--remove", *REASON)
    cli("qc", "uncertainty", "precision", name)
    for key in ("bath", "thermometer", "meter_cell"):
        cli("qc", "uncertainty", "set", key, "--value", "0.03", "--source", "Survey of 2026")
    cli("qc", "uncertainty", "reset", "bath", "--reason", "a new bath")
    cli("qc", "uncertainty", "retract", "4", *REASON)
    measure_sheet_row(cli, TOLUENE, "S-own-uncertainty")


def add_failures(cli):
    cli("qc", "check", "W-50", "--value", "50.0300", expect=None)
