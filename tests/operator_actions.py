"""Helpers that act as the operator of a lab whose readings are entered manually."""

import csv
import re
import shlex
from decimal import Decimal
from pathlib import Path

with (Path(__file__).parent / "data" / "bench-sheet.csv").open() as sheet:
    BENCH_SHEET_ROWS = list(csv.DictReader(sheet))
WATER = {
    name: BENCH_SHEET_ROWS[index : index + 4]
    for index, name in ((0, "P-101"), (4, "P-102"), (8, "P-103"))
}
TOLUENE = BENCH_SHEET_ROWS[14]  # TK-402, in P-101
TOLUENE_IN_P_102 = BENCH_SHEET_ROWS[15]
TOLUENE_G_ML = 0.8668215


def step_arguments(*rows):
    """Return the arguments of each `step` command for these fillings."""
    steps = [["--value", rows[0]["empty_g"]]]
    for row in rows:
        steps.append(["--value", row["filled_g"]])
        steps.append(["--left", row["left"], "--right", row["right"]])
        steps[-1] += ["--value", row["temperature_c"]]
    return steps


def perform_steps(cli, run, steps, *more, expect=0):
    """Run these steps, and return the JSON output of the last step."""
    for arguments in steps[:-1]:
        cli("step", run, *arguments, *more)
    return cli("step", run, *steps[-1], *more, "--json", expect=expect).json


def calibrate(cli, name, rows=None, expect=0):
    """Calibrate a pycnometer with its water fillings from the bench sheet, or with `rows`."""
    run = cli("calibrate", name, "--json").json["run"]
    return perform_steps(cli, run, step_arguments(*rows or WATER[name]), expect=expect)


def start_determination_run(cli, sample="S-1", product="toluene", pycnometer="P-101"):
    """Start a determination, and return the run's name."""
    return cli("measure", sample, "--product", product, "--pycnometer", pycnometer, "--json").json[
        "run"
    ]


def measure(cli, sample="S-1", *more):
    """Perform a determination of toluene in P-101, and return the finished run."""
    return perform_steps(cli, start_determination_run(cli, sample), step_arguments(TOLUENE), *more)


def measure_sheet_row(cli, row, sample="S-1", **overrides):
    """Perform a bench sheet row as a live run. `overrides` replace values of the row."""
    row = row | overrides
    return perform_steps(
        cli,
        start_determination_run(cli, sample, row["product"], row["pycnometer"]),
        step_arguments(row),
    )


def measure_with_extra_mass(cli, extra_g, sample="S-1"):
    """Perform a determination whose filled mass is greater by `extra_g`."""
    row = TOLUENE | {"filled_g": str(Decimal(TOLUENE["filled_g"]) + Decimal(extra_g))}
    return perform_steps(cli, start_determination_run(cli, sample), step_arguments(row))


def edit_settings(folder, old, new):
    """Replace text in lab.toml."""
    path = folder / "lab.toml"
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


def set_procedure(folder, **settings):
    """Set keys of `[procedure]`, which must be the last table in lab.toml."""
    path = folder / "lab.toml"
    lines = [
        line for line in path.read_text().splitlines() if line.partition(" ")[0] not in settings
    ]
    path.write_text("\n".join([*lines, *(f"{key} = {value}" for key, value in settings.items())]))


def open_finding_severities(view):
    """Return the severity of each blocking error and warning, by its code."""
    return {
        finding["code"]: finding["strength"]
        for finding in view["findings"]
        if finding["strength"] != "tell"
    }


def finding_message(view, code):
    """Return the joined messages of the findings that have this code."""
    return " ".join(finding["message"] for finding in view["findings"] if finding["code"] == code)


def follow_advice(cli, advice, **placeholders):
    """Run the first command that a message suggests, with its placeholders filled in."""
    command = shlex.split(re.search("`pycnolab ([^`]*)`", advice)[1])
    return cli(
        *({"TEXT": "as advised", **placeholders}.get(word, word) for word in command), "--json"
    ).json


def import_rows(cli, path, rows):
    """Write the rows to a CSV file, import the file, and return the JSON output."""
    path.write_text("\n".join([",".join(rows[0]), *(",".join(row.values()) for row in rows)]))
    return cli("import", path, "--json", expect=None).json


def certify(cli, name, number, day, *corrections):
    """Record a calibration certificate for an item of equipment."""
    points = (word for point in corrections for word in ("--correction", point))
    facts = ("--issuer", "Metrology Institute", "--number", number, "--due", "2126-01-01")
    return cli("equipment", "certify", name, *facts, "--date", day, *points, "--json", expect=None)


def connect_balance(folder, port, more="", protocol="mt-sics"):
    """Change the balance in lab.toml from manual entry to this port."""
    table = f'[instruments.balance]\nprotocol = "{protocol}"\nport = "{port}"\n{more}'
    edit_settings(folder, '[instruments.balance]\nprotocol = "manual"', table)
