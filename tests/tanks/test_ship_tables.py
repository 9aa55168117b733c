"""Trim and list corrections, the wedge refusal, and the rows that a look-up reports."""

from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.lab.errors import Refused
from daq.methods.errors import OutsideMethod
from daq.methods.tanks.capacity import look_up
from daq.methods.tanks.lengths import Level, format_length
from daq.methods.tanks.wedge import NeedsWedgeFormula, look_up_without_wedge
from daq.tanks.lengths import parse_length, parse_list, parse_trim
from tests.tanks.test_table_layouts import lines, prepare, refusal

# A box of 20 m × 10 m × 10 m in a vessel of 100 m. The gauge is 5 m aft of the tank's centre and
# 2 m to starboard. One metre of trim by the stern therefore raises the liquid there by 50 mm.
BOX = lines("Ullage (mm),Volume (m3)", (f"{u},{(10000 - u) / 5}" for u in range(0, 10001, 100)))
ULLAGES = range(0, 10001, 500)
TRIM = lines("Ullage (mm),-1,0,0.5,2", (f"{u},-50,0,25,100" for u in ULLAGES))
LIST = lines("Ullage (mm),2 P,1 P,1 S,2 S", (f"{u},-70,-35,35,70" for u in ULLAGES))
SHIP = {"vessel": "Aurora", "trim_table": TRIM, "trim_positive": "stern"}
LISTING = {"list_table": LIST, "list_cells": "level-correction"}
BOX_TABLE = prepare(BOX, **SHIP, **LISTING, reference_height="10m").table


def ullage(mm):
    return Level("ullage", Decimal(mm))


@pytest.mark.parametrize(
    "options",
    [
        SHIP,
        SHIP | {"trim_table": TRIM.replace("Ullage (mm)", "Ullage,Trim (m)\nmm")},
        {"trim_table": TRIM.replace("-1,0,0.5,2", "1,0,-0.5,-2"), "trim_positive": "head"},
        {"trim_table": TRIM.replace("-1,0,0.5,2", "1 m by head,Even keel,0.5 stern,Trim 2 aft")},
        {
            "trim_table": lines("Corrections in cm", "Sounding (m),-1,2", "0,5,-10", "10,5,-10"),
            "trim_positive": "stern",
            "reference_height": "10m",
        },
        {
            "trim_table": lines("Ullage (m),-1,2", "0,10,-20", "10,10,-20"),
            "trim_positive": "stern",
            "trim_cells": "volume-correction",
        },
        {
            "trim_table": lines("Ullage (m),-1,0,2", "1,1810,1800,1780", "9,210,200,180"),
            "trim_positive": "stern",
            "trim_cells": "volume",
        },
    ],
    ids=[
        "by the stern",
        "two rows of headings",
        "by the head",
        "words",
        "soundings",
        "volumes to add",
        "whole volumes",
    ],
)
def test_every_kind_of_trim_table_gives_the_volume_of_the_box(options):
    table = prepare(BOX, **{"vessel": "Aurora"} | options).table
    for trim, volume in (("1.2 m by the stern", 1388), ("0.4m head", 1404), ("even keel", 1400)):
        assert look_up(table, ullage(3000), parse_trim(trim)).volume == volume


def test_a_list_is_interpolated_towards_upright_on_each_side():
    for typed, volume in (("0.5 port", "1403.5"), ("1.5° to starboard", "1389.5")):
        found = look_up(BOX_TABLE, ullage(3000), list_to_starboard_deg=parse_list(typed))
        assert found.volume == Decimal(volume)


def test_the_ullage_offset_is_added_before_the_look_up():
    table = prepare(BOX, **SHIP, ullage_offset="-474mm").table
    assert look_up(table, ullage(3474), Decimal(2)).volume == 1380


@given(
    st.sampled_from(["innage", "ullage"]),
    st.decimals(200, 9800, places=1),
    st.decimals(-1, 2, places=2),
    st.decimals(-2, 2, places=1),
)
def test_the_rows_used_give_the_same_result_as_the_whole_table(kind, mm, trim, heel):
    found = look_up(BOX_TABLE, Level(kind, mm), trim, heel)
    assert look_up(found.used, Level(kind, mm), trim, heel) == found
    grids = filter(None, (found.used.trim_table, found.used.list_table))
    assert all(len(part.rows) <= 2 for part in (found.used, *grids))


@pytest.mark.parametrize(
    ("mm", "trim", "expected"),
    [
        (10001, 0, "outside the capacity table"),
        (3000, "2.1", "2.1 m by the stern, is outside the trim table"),
        (10, -1, "outside the capacity table"),
    ],
)
def test_nothing_is_extrapolated(mm, trim, expected):
    with pytest.raises(OutsideMethod, match=expected):
        look_up(BOX_TABLE, ullage(mm), Decimal(trim))


def test_a_wedge_is_refused_exactly_where_the_liquid_leaves_the_forward_bulkhead():
    # At 2 m of trim, the surface falls by 300 mm from the gauge to the forward bulkhead.
    def at_dip(mm, share):
        level = Level("innage", Decimal(mm))
        return look_up_without_wedge(BOX_TABLE, level, Decimal(2), Decimal(0), share)

    assert at_dip(300, Decimal("0.2")).volume == 40
    for mm, share in ((299, Decimal("0.2")), (199, None), (50, None)):
        with pytest.raises(NeedsWedgeFormula, match="wedge formula"):
            at_dip(mm, share)


def test_liquid_that_touches_the_deck_is_refused():
    def at_ullage(mm):
        return look_up_without_wedge(BOX_TABLE, ullage(mm), Decimal(2), Decimal(0), Decimal("0.2"))

    assert at_ullage(100).volume == 1960  # the surface rises by 100 mm to the aft bulkhead
    with pytest.raises(NeedsWedgeFormula, match="touches the deck"):
        at_ullage(99)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"trim_positive": None}, "by the stern or by the head"),
        ({"trim_table": TRIM.replace("500,-50,0", "500,-5o,0", 1)}, "cell B3"),
        ({"trim_table": TRIM.replace("0.5,2", "2,2")}, "cell E1"),
        ({"trim_table": TRIM.replace(",0,25", ",9,25")}, "must be zero where the trim is zero"),
        ({"trim_table": lines("Ullage (m),-1,2", "1,1810,1780", "9,210,180")}, "whole volumes"),
        ({"trim_table": TRIM.replace("Ullage", "Sounding")}, "reference height"),
        ({"trim_table": "Corrections (m3)\n" + TRIM}, "values are in m3"),
        ({"trim_cells": "volume"}, "negative"),
        ({"list_table": LIST}, "Values of the list table"),
        ({"vessel": None}, '"Vessel" is required'),
    ],
)
def test_a_doubtful_correction_table_is_refused(options, expected):
    assert expected in refusal(BOX, **SHIP | options)


def test_a_mistyped_trim_correction_gives_a_warning():
    mistyped = TRIM.replace("\n500,-50,0,25", "\n500,-50,0,250")
    (warning,) = prepare(BOX, **SHIP | {"trim_table": mistyped}).columns["reading"]["warnings"]
    assert "row 3" in warning


@pytest.mark.parametrize(
    "typed", ["0.5", "-0.5m", "+0.5 m", "0.5 stern", "-0.5m stern", "1m stern head"]
)
def test_a_trim_needs_a_unit_and_a_direction(typed):
    with pytest.raises(Refused, match="by the stern"):
        parse_trim(typed)


@pytest.mark.parametrize(
    "typed", ["21.9", "21 ft 13 in", "9 1/3 in", "93/4 in", "-5mm", "5 kg", "1/0 in"]
)
def test_an_unclear_length_is_refused(typed):
    with pytest.raises(Refused, match="The dip"):
        parse_length(typed, "The dip")


@pytest.mark.parametrize(
    "typed", ["21ft 9 3/4in", "21' 9-3/4\"", "21′ 9¾″", "21.8125 ft", "6648.45mm"]
)
def test_every_spelling_of_a_length_is_the_same_exact_length(typed):
    assert format_length(parse_length(typed, ""), "ft-in") == "21 ft 9 3/4 in"
