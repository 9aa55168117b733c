"""Simulated results of a check liquid, imported from a spreadsheet."""

import random
from datetime import date, timedelta

from tests.operator_actions import TOLUENE, import_rows

LIQUID = "check toluene"
KNOWN_G_ML = "0.86683"
G_PER_G_ML = 9.805  # the filled mass changes by this for each g/mL, in P-101


def import_results(cli, path, shifts_g_ml, first_day=date(2026, 3, 18), sample=LIQUID):
    """Import one determination a day, each of them shifted from the bench sheet's toluene."""
    rows = [
        TOLUENE
        | {
            "date": str(first_day + timedelta(days=index)),
            "sample": sample,
            "filled_g": f"{float(TOLUENE['filled_g']) + shift * G_PER_G_ML:.4f}",
        }
        for index, shift in enumerate(shifts_g_ml)
    ]
    return import_rows(cli, path, rows)


def stable_shifts_g_ml(count, seed=1):
    """Return the random errors of a laboratory with a standard deviation of 0.00004 g/mL."""
    rng = random.Random(seed)
    return [rng.gauss(0, 0.00004) for _ in range(count)]


def add_liquid_with_results(cli, path, name=LIQUID, first_day=date(2026, 3, 18)):
    """Define a check liquid, and import the 20 results that control limits need."""
    cli("qc", "liquid", name, "--density", KNOWN_G_ML)
    import_results(cli, path, stable_shifts_g_ml(20), first_day, name)
