"""Read capacity tables in every layout. The expected volumes come from each tank's geometry."""

import io
import math
from datetime import date
from decimal import Decimal

import openpyxl
import pytest

from daq.cargo.tank_registration import prepare_entry
from daq.lab.errors import Refused
from daq.methods.tanks.capacity import look_up
from daq.methods.tanks.lengths import Level
from daq.spreadsheets.source import Upload
from daq.tanks.lengths import parse_length
from daq.tanks.requests import AddTankRequest

LITRES_PER_CM = 3140


def lines(*parts):
    return "\n".join(row for part in parts for row in ([part] if isinstance(part, str) else part))


def litres(cm):
    return 500 + LITRES_PER_CM * cm


def prepare(content, name="T-1", **options):
    files = {
        key: Upload(f"{key}.csv", value.encode() if isinstance(value, str) else value)
        for key, value in {"table": content, **options}.items()
        if key.endswith("table")
    }
    return prepare_entry(AddTankRequest.parse(name=name, **options | files))


def volume_at(entry, level):
    return look_up(entry.table, Level(entry.table.level_kind, parse_length(level, ""))).volume


def refusal(content, **options):
    with pytest.raises(Refused) as caught:
        prepare(content, **options)
    assert "Tank T-1" in str(caught.value)
    return str(caught.value)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


LONG = [f"{cm},{litres(cm)}" for cm in range(40)]
GRID = [
    ",".join(map(str, [start, *(litres(cm) for cm in range(start, min(start + 10, 36)))]))
    for start in range(0, 40, 10)
]
DIGITS = ",".join(map(str, range(10)))
METRIC_LAYOUTS = {
    "long": lines("Innage (cm),Volume (L)", LONG),
    "titles": lines(
        "Tank T-1 capacity table", "Reference height,45", "", "Dip,Litres", "cm,", LONG
    ),
    "reversed rows": lines("Sounding cm,Volume in litres", reversed(LONG)),
    "volume first": lines("Volume (L),Level (cm)", (f"{litres(cm)},{cm}" for cm in range(40))),
    "units in cells": lines("Innage,Volume", (f"{cm} cm,{litres(cm)} L" for cm in range(40))),
    "semicolons": lines(
        "Innage, m;Volume, L", (f"0,{cm:02};{litres(cm):_},0".replace("_", ".") for cm in range(40))
    ),
    "unread columns": lines(
        "Innage (cm),Ullage (cm),Volume (L),Volume (bbl),Difference (L)",
        (f"{cm},{50 - cm},{litres(cm)},{litres(cm) / 158.987:.2f},3140" for cm in range(40)),
    ),
    "printed pages": lines(
        *(
            lines(
                "Innage (cm),Volume (L),,Innage (cm),Volume (L)",
                (f"{cm},{litres(cm)},,{cm + 10},{litres(cm + 10)}" for cm in range(top, top + 10)),
                f"Page,{top // 20 + 1}",
            )
            for top in (0, 20)
        )
    ),
    "grid": lines("Volumes in litres", f"cm,{DIGITS}", GRID),
    "grid in decimetres": lines(
        f"Innage (dm) / Volume (L),{DIGITS}",
        (f"{n}{row[row.index(',') :]}" for n, row in enumerate(GRID)),
    ),
    "per millimetre": lines("Innage (cm),Volume (L),m3 per mm", (f"{row},0.314" for row in LONG)),
    "rings": lines(
        "Volume at datum,500", "Ring,Height (cm),Litres per cm", "1,15,3140", "2,25,3140"
    ),
    "ring tops": lines(
        "Ring,Top (cm),Increment (L/cm)", "Datum,,500", "1,15,3140", "2,40,3140"
    ).replace("Top", "Height to top"),
}


@pytest.mark.parametrize("layout", METRIC_LAYOUTS)
def test_every_metric_layout_gives_the_cylinders_volume(layout):
    entry = prepare(METRIC_LAYOUTS[layout])
    assert (entry.table.level_kind, entry.table.volume_unit) == ("innage", "L")
    for mm in (0, 95, 100, 238, 350):
        assert volume_at(entry, f"{mm}mm") == 500 + 314 * mm
    assert entry.columns["reading"]["warnings"] == []


INCHES = [(feet, inch, 40 * (12 * feet + inch)) for feet in range(3) for inch in range(12)]
IMPERIAL_LAYOUTS = {
    "words": lines("Innage,Barrels", (f"{f} ft {i} in,{v}" for f, i, v in INCHES)),
    "marks": lines("Gauge\tBbl", (f"{f}' {i}\"\t{v}" for f, i, v in INCHES)),
    "hyphen": lines("Innage (ft-in),Volume (bbl)", (f"{f}-{i},{v}" for f, i, v in INCHES)),
    "inches": lines("Innage (in),Volume (bbl)", (f"{12 * f + i},{v}" for f, i, v in INCHES)),
    "decimal feet": lines("Innage (ft),Volume (bbl)", (f"{n / 4},{120 * n}" for n in range(12))),
    "two columns": lines(
        "Feet,Inches,Barrels", (f"{f if not i else ''},{i},{v}" for f, i, v in INCHES)
    ),
    "three columns": lines(
        "Innage (ft),Innage (in),Fraction,Volume (bbl)",
        (f"{f},{i},{part},{v + add}" for f, i, v in INCHES for part, add in (("", 0), ("1/2", 20))),
    ),
    "grid": lines(
        "Innage table in barrels",
        "Feet," + ",".join(map(str, range(12))),
        (f"{n}," + ",".join(str(v) for f, _, v in INCHES if f == n) for n in range(3)),
    ),
    "eighths": lines(
        "Innage,Barrels",
        (f"{f} ft {i} in,{v}" for f, i, v in INCHES),
        "Fraction (in),Barrels",
        (f"{n}/8,{5 * n}" for n in range(1, 8)),
    ),
}


@pytest.mark.parametrize("layout", IMPERIAL_LAYOUTS)
def test_every_layout_in_feet_and_inches_is_exact(layout):
    entry = prepare(IMPERIAL_LAYOUTS[layout])
    assert volume_at(entry, "1 ft 9 13/16 in") == Decimal("872.5")
    assert (entry.table.volume_unit, entry.columns["reading"]["warnings"]) == ("bbl", [])


# The second ring is wider. Its fractions are rounded down, so they differ from interpolation.
RINGS = [f"{cm},{1005 * cm + 200 * max(cm - 10, 0)}" for cm in range(21)]
RING_FRACTIONS = [(0, 9, 100), (10, 20, 120)]
LONG_FRACTIONS = [
    f"{a},{b},{mm},{mm * each}" for a, b, each in RING_FRACTIONS for mm in range(1, 10)
]
FRACTION_HEADINGS = "From (cm),To (cm),Fraction (mm),Volume (L)"


@pytest.mark.parametrize(
    "files",
    [
        {"fractions_table": lines(FRACTION_HEADINGS, LONG_FRACTIONS)},
        {
            "fractions_table": lines(
                "From (cm),To (cm),1,2,3,4,5,6,7,8,9",
                (
                    f"{a},{b}," + ",".join(str(n * x) for n in range(1, 10))
                    for a, b, x in RING_FRACTIONS
                ),
            )
        },
        {"content": lines("Innage (cm),Volume (L)", RINGS, "", FRACTION_HEADINGS, LONG_FRACTIONS)},
        {
            "content": lines(
                f"Innage (cm),Volume (L),,{FRACTION_HEADINGS}",
                map(",,".join, zip(RINGS, LONG_FRACTIONS + [""] * 3, strict=True)),
            )
        },
        {
            "content": workbook(
                Table=[row.split(",") for row in ["Innage (cm),Volume (L)", *RINGS]],
                Fractions=[row.split(",") for row in [FRACTION_HEADINGS, *LONG_FRACTIONS]],
            )
        },
    ],
    ids=["separate file", "one ring in each row", "below", "beside", "worksheet"],
)
def test_each_ring_uses_its_own_fractions(files):
    entry = prepare(**{"content": lines("Innage (cm),Volume (L)", RINGS)} | files)
    assert volume_at(entry, "98mm") == 9 * 1005 + 800
    assert volume_at(entry, "108mm") == 10 * 1005 + 960
    assert volume_at(entry, "109.5mm") == (10 * 1005 + 1080 + 11 * 1005 + 200) / Decimal(2)


def test_fractions_in_another_unit_are_refused():
    fractions = lines(FRACTION_HEADINGS.replace("(L)", "(m3)"), LONG_FRACTIONS)
    message = refusal(lines("Innage (cm),Volume (L)", RINGS), fractions_table=fractions)
    assert "cell D2" in message


SHIP = lines(
    "Ullage,Capacity,Ullage,Capacity,Ullage,Capacity",
    "MM,M3,MM,M3,MM,M3",
    "1 PORT,,1 STBD,,COT3P,",
    "0,0,0,0,0,0",
    "655,934.5,661,466.95,655,1869",
    (
        f"{u},{(10000 - u) / 10},{u},{(10000 - u) / 20},{u},{(10000 - u) / 5}"
        for u in range(670, 800, 10)
    ),
    "805,919.5,,,805,1839",
)


@pytest.mark.parametrize(
    ("options", "volume"),
    [
        ({"name": "1P"}, 930),
        ({"name": "No. 1 starboard"}, 465),
        ({"name": "3 P"}, 1860),
        ({"name": "slop", "table_column": "d"}, 465),
    ],
)
def test_a_file_with_several_tanks_gives_the_named_tank(options, volume):
    entry = prepare(SHIP, **options)
    assert (entry.table.level_kind, volume_at(entry, "700mm")) == ("ullage", volume)
    assert "Row 4 was not read" in entry.columns["reading"]["notes"][0]


def test_a_tank_is_never_guessed_among_several():
    assert "B (1 PORT), D (1 STBD), F (COT3P)" in refusal(SHIP)
    unnamed = lines("Dip (cm),Litres,Dip (cm),Litres", (f"{row},{row}1" for row in LONG))
    assert "Enter the letter" in refusal(unnamed)
    one_level = lines("Dip (cm),1P (m3),1S (m3)", (f"{cm},{cm},{2 * cm}" for cm in range(9)))
    assert volume_at(prepare(one_level, name="1S"), "4cm") == 8


def with_row(index, row):
    return lines("Innage (cm),Volume (L)", LONG[:index], row, LONG[index + 1 :])


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (with_row(5, "5,13060"), "cell B7 (row 7), value '13060': The volume must rise"),
        (with_row(5, "5,"), "cell B7 (row 7): The cell is empty"),
        (with_row(5, "5,l6200"), "cell B7 (row 7), value 'l6200': The value is not a number"),
        (with_row(5, "S,16200"), "cell A7"),
        (with_row(5, "4,16200"), "The cell B6 has a different volume"),
        (with_row(5, "5,16,200"), "cell C7"),
        (with_row(5, "5,16.2 m3"), "The volumes in this column are in L"),
        (with_row(0, "0,-1"), "cannot be negative"),
        (with_row(20, "Innage (mm),Volume (L)"), "cell A22"),
        (lines("Ullage (cm),Volume (L)", LONG), "The heading says ullage"),
        (lines("Innage,Volume (L)", LONG), "The level has no unit"),
        (lines("Innage (cm),Volume", LONG), "does not state the unit of its volumes"),
        (lines("Innage (cm),Volume (imperial gallons)", LONG), "not supported"),
        (lines("Innage (cm),Volume (L)", LONG[0]), "at least two levels"),
        (lines(LONG), "No capacity table was found"),
        (lines("Innage (ft-in),Barrels", "21.9,100", "21.10,110"), "decimal feet, or feet and"),
        (
            lines("Innage (ft),Barrels", (f"{f}.{i:02},{v}" for f, i, v in INCHES)),
            "probably inches",
        ),
        (lines("Innage (cm)\tVolume (L)", "1\t1,500", "2\t3,000"), "ambiguous"),
        (lines(f"Dip (cm) / L,{DIGITS}", GRID).replace(f",{litres(12)},", ",,"), "cell D3"),
        (lines("Innage (cm),Volume (L),L/mm", (f"{row},31.4" for row in LONG)), "by 314 L per"),
        (lines("Ring,Height (cm),Litres per cm", "1,15,3140"), "below the datum plate"),
        (
            workbook(T=[["Feet", "Inches", "Fraction", "Bbl"], [1, 0, date(2026, 3, 4), 5]]),
            "into a date",
        ),
    ],
    ids=lambda value: value if len(value) < 45 else "",
)
def test_a_bad_table_is_refused_with_the_tank_and_the_cell(content, expected):
    assert expected in refusal(content)


def test_a_wrong_unit_in_the_heading_is_found_by_the_reference_height():
    content = lines("Innage (m),Volume (L)", LONG)
    assert "reaches 39 m" in refusal(content, reference_height="45cm")
    entry = prepare(content, reference_height="45cm", level_unit="cm")
    assert volume_at(entry, "20cm") == litres(20)


def test_one_mistyped_volume_gives_one_warning_that_names_its_cell():
    (warning,) = prepare(with_row(7, "7,22840")).columns["reading"]["warnings"]
    assert "Cell B9" in warning
    assert f"suggest {litres(7)} L" in warning
    (warning,) = prepare(with_row(39, "39,1229600")).columns["reading"]["warnings"]
    assert "B41" in warning


def test_a_column_pair_with_a_misspelt_heading_is_reported():
    content = METRIC_LAYOUTS["printed pages"].replace("Volume (L)", "Vlm", 1)
    reading = prepare(content).columns["reading"]
    assert "B (Vlm)" in reading["notes"][-1]
    assert "no rows between" in reading["warnings"][0]


def test_a_title_that_names_a_level_is_not_the_heading():
    content = METRIC_LAYOUTS["titles"].replace("Reference height", "Height (m)")
    assert volume_at(prepare(content), "20cm") == litres(20)


def horizontal_cylinder(mm):
    angle = math.acos(1 - mm / 1000)
    return 8 * (angle - math.sin(2 * angle) / 2)


@pytest.mark.parametrize("step_mm", [1, 10, 100])
@pytest.mark.parametrize(
    "m3",
    [
        horizontal_cylinder,
        lambda mm: math.pi * (mm / 1000) ** 2 * (3 - mm / 1000) / 3 + mm / 500,
        lambda mm: 0.314159 * mm - 0.25 * min(max(mm - 1200, 0), 300),
        lambda mm: 0.314159 * (mm**2 / 600 if mm < 300 else mm - 150) + mm / 500,
    ],
    ids=["horizontal cylinder", "sphere", "deducted roof", "sloping bottom"],
)
def test_real_shapes_have_no_odd_increment(m3, step_mm):
    rows = (f"{mm},{m3(mm):.3f}" for mm in range(10, 1991, step_mm))
    assert prepare(lines("Innage (mm),Volume (m3)", rows)).columns["reading"]["warnings"] == []
