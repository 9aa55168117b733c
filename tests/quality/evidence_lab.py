"""Add a computed check liquid history and calibration history to the bench spreadsheet's lab."""

from decimal import Decimal

from tests.operator_actions import TOLUENE, import_rows

LIQUID, KNOWN_G_ML = "QC toluene", "0.86684"
# Added to the filled mass, in units of 0.1 mg, which is about 0.00001 g/mL. One list is one day.
DAYS = [(0, 3, -2), (6, 4, 9), (-5, -1, -4), (2, 7, 1), (-3, 5, -6)]
THERMOMETER_C = {
    "2022-01-10": "0.01",
    "2023-01-10": "0.07",
    "2024-01-10": "0.16",
    "2025-01-10": "0.22",
}


def add_check_results(cli, folder, days=DAYS, first_day=18):
    """Import the check liquid's results for consecutive days of March 2026."""
    rows = [
        TOLUENE
        | {
            "date": f"2026-03-{day}",
            "sample": LIQUID,
            "filled_g": str(Decimal(TOLUENE["filled_g"]) + Decimal(extra) / 10000),
        }
        for day, extras in enumerate(days, first_day)
        for extra in extras
    ]
    cli("qc", "liquid", LIQUID, "--density", KNOWN_G_ML)
    imported = import_rows(cli, folder.parent / "checks.csv", rows)["determinations"]
    assert len(imported) == len(rows)
    return imported


def add_thermometer_history(cli, name="T-9", corrections_c=THERMOMETER_C, uncertainty_c="0.02"):
    """Register a thermometer with yearly certificates. The correction at 10 °C stays zero."""
    cli("equipment", "add", name, "--kind", "thermometer")
    for day, correction_c in corrections_c.items():
        due = f"{int(day[:4]) + 1}{day[4:]}"
        cli(
            *("equipment", "certify", name, "--issuer", "Institute", "--number", f"K-{day[:4]}"),
            *("--date", day, "--due", due, "--uncertainty", uncertainty_c),
            *("--correction", "10=0.00", "--correction", f"30={correction_c}"),
        )


def score(cli, assigned, *more, sample="TK-402", scheme="Round 1", expect=0):
    """Record a proficiency test with a standard deviation of 0.0001 g/mL."""
    values = "--scheme", scheme, "--assigned", assigned, "--sigma", "0.0001"
    return cli("qc", "proficiency", sample, *values, *more, "--json", expect=expect).json
