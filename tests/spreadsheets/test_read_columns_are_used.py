"""Changing a value in a column that is reported as read changes the result, or is rejected.

Each kind of spreadsheet is tried with seeded random selections of its columns, in random order.
"""

import random
from dataclasses import replace

import pytest

from daq.cargo.custom_product_sheets import read_blend, read_densities
from daq.importing.rows import valid_entries
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.lab.sample_fields import SAMPLE_FIELDS
from daq.lims import work_list
from daq.lims.templates import TEMPLATE_COLUMNS
from daq.methods.errors import OutsideMethod
from daq.spreadsheets import bench, meter_results
from daq.spreadsheets.reader import read_sheet
from daq.tanks.voyages import VefRequest, calculate_vef
from tests.spreadsheets import tanks

# A column is its header, its value and another value. The columns of a group appear together.
LIQUID = [
    ("Product", "toluene", "ethylbenzene"),
    ("Temp (C)", "25", "35"),
    ("Base", "15C", "20C"),
]
DENSITY, RELATIVE = ("Density", "0.8714", "0.8734"), ("Relative density", "0.8718", "0.8738")
DENSITY_AT = ("Density temp", "15C", "25C")
AIR, INSULATED = ("Air temp", "10", "34"), ("Insulated", "no", "yes")
SHELL = [("Shell", "mild steel", "304"), ("Table temp", "15C", "60F")]
DENSITIES = [
    [DENSITY],
    [RELATIVE],
    [DENSITY, RELATIVE],
    [DENSITY, DENSITY_AT],
    [RELATIVE, DENSITY_AT],
]
WATER, ROOF = ("Free water", "10", "20"), ("Roof", "-2", "-4")
ADJUSTMENTS = [
    *([], [WATER], [ROOF], [("Roof to subtract", "2", "4")], [AIR], [AIR, INSULATED]),
    *([*SHELL, AIR], [*SHELL, AIR, INSULATED, WATER], [*SHELL, AIR, ("Insulated", "yes", "no")]),
    [("Shell", "none", "304"), SHELL[1], AIR],
]
VOLUME, FACTOR = ("Volume (m3)", "1000", "1100"), ("Therm corr", "1.002", "1.004")
VOLUMES = [
    *([VOLUME, *columns] for columns in ADJUSTMENTS),
    [("GOV (m3)", "1000", "1100")],
    [VOLUME, FACTOR],
    [VOLUME, WATER, ROOF, ("GOV", "988", "998")],
    [VOLUME, WATER, FACTOR, ("GOV", "991.98", "998")],
]
UNCERTAINTIES = [
    ("Volume uncertainty", "0.2 %", "0.4 %"),
    ("Temperature uncertainty", "0.5", "1"),
    ("Density uncertainty", "0.0002", "0.0004"),
]


def report_result(content, lab):
    figures = [
        (
            *(result.inputs.tank, result.sign * result.tonnes(in_air=True), result.standard_volume),
            *(result.density_error, result.gauging_error, result.temperature_error),
        )
        for result in (tank.result for tank in tanks.tanks(content, None))
    ]
    return figures, tanks.read(content, None)[1].reading()


def batch_result(content, lab):
    sheet, (row,) = tanks.batch(content, None)
    if row["error"]:
        raise Refused(row["error"])
    return (row["volume_base"], row["weight_air"]), sheet.sheet.reading()


def bench_result(content, lab):
    sheet = read_sheet(tanks.upload(content), bench.COLUMNS)
    with lab.reading() as records:
        entries = valid_entries(records, sheet, bench.bench_rows(sheet))
    sheet.raise_problems()
    return [
        (entry.key, entry.fingerprint, entry.row.operator) for entry in entries
    ], sheet.reading()


def meter_result(content, lab):
    sheet = read_sheet(tanks.upload(content), meter_results.COLUMNS)
    rows = meter_results.meter_rows(sheet)
    sheet.raise_problems()
    return [replace(row, record=None) for row in rows], sheet.reading()


def work_list_result(content, lab):
    sheet = read_sheet(tanks.upload(content), work_list.COLUMNS)
    with lab.reading() as records:
        entries = work_list._read_entries(records, sheet)
    sheet.raise_problems()
    return [(entry.name, entry.details) for entry in entries], sheet.reading()


def voyages_result(content, lab):
    since = "2026-01-01" if "Date" in content else None
    operation = "loading" if "Operation" in content else None
    view = calculate_vef(VefRequest(file=tanks.upload(content), operation=operation, since=since))
    return view["voyages"], view["reading"]


def curve_result(read):
    def result(content, lab):
        data = read(tanks.upload(content))
        return data.points, data.reading

    return result


def sample_column(field):
    values = {"date": ("2026-03-16", "2026-03-17"), "product": ("toluene", "benzene")}
    return (field.name, *values.get(field.kind, ("A", "B")))


def optional(*columns):
    return [[[], [column]] for column in columns]


BENCH = [
    *(("date", "2026-03-16", "2026-03-17"), ("pycnometer", "P-1", "P-2"), ("sample", "A", "B")),
    *(("product", "toluene", "benzene"), ("empty", "28.5826", "28.5827")),
    *(("filled", "37.0516", "37.0517"), ("left", "4.0", "4.1"), ("right", "4.0", "4.1")),
    ("temp", "20.0", "20.5"),
]
# For each template: the calculation, and the lists from each of which one group is selected.
KINDS = {
    "cargo": (
        report_result,
        [
            *([LIQUID], DENSITIES, VOLUMES),
            *optional(("Tank", "1P", "1S"), ("Gauging", "opening", "closing"), *UNCERTAINTIES),
        ],
    ),
    "tanks": (batch_result, [[LIQUID], [*DENSITIES], VOLUMES]),
    "bench": (bench_result, [[BENCH], *optional(("operator", "ana", "ben"))]),
    "meter": (
        meter_result,
        [
            [[BENCH[0], *BENCH[2:4], BENCH[-1], DENSITY, ("meter", "M-1", "M-2")]],
            *optional(("operator", "ana", "ben"), ("time", "9:00", "9:05"), ("state", "ok", "bad")),
        ],
    ),
    "work-list": (
        work_list_result,
        [
            [[("sample", "S-1", "S-2")]],
            [[], [("set", "A", "B"), ("level", "top", "bottom")]],
            *optional(*(sample_column(f) for f in SAMPLE_FIELDS if f.kind not in ("set", "level"))),
        ],
    ),
    "voyages": (
        voyages_result,
        [
            [[("Voyage", "V1", "V2"), ("Ship", "1001", "1002"), ("Shore", "1000", "999")]],
            *optional(
                ("Date", "2026-03-01", "2025-03-01"),
                ("Operation", "loading", "discharge"),
                ("Exclude", "no", "dry dock"),
            ),
        ],
    ),
    "densities": (
        curve_result(read_densities),
        [[[("Temp (C)", "15", "20"), DENSITY], [("t", "59F", "68F"), ("rho", "0.87", "0.88")]]],
    ),
    "blend": (
        curve_result(read_blend),
        [[[("Component", "toluene", "benzene"), ("Volume (%)", "100", "90")]]],
    ),
}


def spreadsheet(columns, changed=None):
    values = (other if header == changed else value for header, value, other in columns)
    return ",".join(header for header, *_ in columns) + "\n" + ",".join(values)


def test_every_kind_of_spreadsheet_is_covered():
    assert KINDS.keys() == TEMPLATE_COLUMNS.keys()


@pytest.mark.parametrize("kind", KINDS)
def test_a_changed_value_changes_the_result_or_is_rejected(kind, manual_lab):
    (calculate, choices), rng = KINDS[kind], random.Random(kind)
    with Lab.open(manual_lab, "analyst") as lab:
        for _ in range(50 if len(choices) > 2 and kind != "work-list" else 8):
            columns = [column for groups in choices for column in rng.choice(groups)]
            rng.shuffle(columns)
            result, reading = calculate(spreadsheet(columns), lab)
            assert reading["columns"]
            for header in (column["header"] for column in reading["columns"]):
                try:
                    changed, _ = calculate(spreadsheet(columns, header), lab)
                except (Refused, OutsideMethod):
                    continue
                assert changed != result, f"{header} is not used in\n{spreadsheet(columns)}"
