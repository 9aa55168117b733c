"""An operator's hands, for a lab with typed-in instruments."""

import csv
import re
import shlex
from decimal import Decimal
from pathlib import Path

with (Path(__file__).parent / "data" / "bench-sheet.csv").open() as sheet:
    ROWS = list(csv.DictReader(sheet))
WATER = {
    name: ROWS[index : index + 4] for index, name in ((0, "P-101"), (4, "P-102"), (8, "P-103"))
}
TOLUENE = ROWS[14]  # TK-402, in P-101
TOLUENE_IN_P_102 = ROWS[15]
TOLUENE_G_ML = 0.8668215


def steps_of(*rows):
    """The arguments of each `step` for these fillings."""
    steps = [["--value", rows[0]["empty_g"]]]
    for row in rows:
        steps.append(["--value", row["filled_g"]])
        steps.append(["--left", row["left"], "--right", row["right"]])
        steps[-1] += ["--value", row["temperature_c"]]
    return steps


def perform(cli, run, steps, *more, expect=0):
    for arguments in steps[:-1]:
        cli("step", run, *arguments, *more)
    return cli("step", run, *steps[-1], *more, "--json", expect=expect).json


def calibrate(cli, name, rows=None, expect=0):
    run = cli("calibrate", name, "--json").json["run"]
    return perform(cli, run, steps_of(*rows or WATER[name]), expect=expect)


def start(cli, sample="S-1", product="toluene", pycnometer="P-101"):
    return cli("measure", sample, "--product", product, "--pycnometer", pycnometer, "--json").json[
        "run"
    ]


def measure(cli, sample="S-1", *more):
    return perform(cli, start(cli, sample), steps_of(TOLUENE), *more)


def determine(cli, row, sample="S-1", **typed):
    """A row of the bench sheet, done live. `typed` are the values that were typed instead."""
    row = row | typed
    return perform(cli, start(cli, sample, row["product"], row["pycnometer"]), steps_of(row))


def weigh_more(cli, more_g, sample="S-1"):
    """A determination whose filling is heavier by this much."""
    row = TOLUENE | {"filled_g": str(Decimal(TOLUENE["filled_g"]) + Decimal(more_g))}
    return perform(cli, start(cli, sample), steps_of(row))


def edit_settings(folder, old, new):
    path = folder / "lab.toml"
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


def set_procedure(folder, **settings):
    path = folder / "lab.toml"
    lines = [
        line for line in path.read_text().splitlines() if line.partition(" ")[0] not in settings
    ]
    path.write_text("\n".join([*lines, *(f"{key} = {value}" for key, value in settings.items())]))


def doubts(view):
    """The strength of each finding that is more than a `tell`, by its code."""
    return {f["code"]: f["strength"] for f in view["findings"] if f["strength"] != "tell"}


def message(view, code):
    return " ".join(each["message"] for each in view["findings"] if each["code"] == code)


def follow(cli, advice, **words):
    """Run the first command that a message advises, with its capitals filled in."""
    command = shlex.split(re.search("`pycnolab ([^`]*)`", advice)[1])
    return cli(
        *({"TEXT": "as advised", **words}.get(word, word) for word in command), "--json"
    ).json


def import_rows(cli, path, rows):
    path.write_text("\n".join([",".join(rows[0]), *(",".join(row.values()) for row in rows)]))
    return cli("import", path, "--json", expect=None).json


def certify(cli, name, number, day, *corrections):
    points = (word for point in corrections for word in ("--correction", point))
    facts = ("--issuer", "Metrology Institute", "--number", number, "--due", "2126-01-01")
    return cli("equipment", "certify", name, *facts, "--date", day, *points, "--json", expect=None)


def wire_balance(folder, port, more="", protocol="mt-sics"):
    table = f'[instruments.balance]\nprotocol = "{protocol}"\nport = "{port}"\n{more}'
    edit_settings(folder, '[instruments.balance]\nprotocol = "manual"', table)
