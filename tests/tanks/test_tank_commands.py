"""The `tank` and `vef` commands: printed cases, entries, expiry and the size of a look-up."""

from datetime import timedelta
from decimal import Decimal
from pathlib import Path

import pytest

from daq.lab import text
from daq.lab.folder import Lab
from daq.methods.tanks.lengths import Level
from daq.tanks.register import find_tank

SHORE = Path(__file__).parents[1] / "data" / "tanks" / "shore-tank.csv"


def test_printed_shore_cases(tank, cases, write):
    def volume(name, headings, rows, level, *options, gauge="--dip"):
        tank("add", name, "--table", write(name, headings, *rows), *options)
        return tank("volume", name, gauge, level)

    case = cases["sounding-to-tonnes"]
    given = case["inputs"]
    found = volume("A", ("Sounding (m)", "m3"), given["table_m_m3"], f"{given['sounding_m']}m")
    assert (found["volume"], found["volume_unit"]) == (case["published"]["volume_m3"], "m3")

    case = cases["inch-fraction"]
    found = volume("B", ("Inches", "Gallons"), *case["inputs"].values())
    assert (found["volume"], found["volume_unit"]) == (case["published"]["gal"], "gal")

    case = cases["per-millimetre-column"]
    cm, m3, rate, mm = case["inputs"].values()
    rows = [(cm, m3, rate), (cm + 1, round(m3 + 10 * rate + 0.004, 3), rate)]
    found = volume("C", ("Innage (cm)", "Volume (m3)", "m3/mm"), rows, f"{mm}mm")
    assert found["volume"] == case["published"]["m3"]

    case = cases["fractions-against-interpolation"]
    rows, fractions, mm = case["inputs"].values()
    table = (("Innage (cm)", "Volume (L)"), rows, f"{mm}mm")
    extra = ("--fractions-table", write("fractions", ("mm", "Litres"), *fractions.items()))
    assert volume("D", *table, *extra)["volume"] == case["recomputed"]["by_fractions_L"]
    assert volume("E", *table)["volume"] == case["recomputed"]["by_interpolation_L"]

    case = cases["feet-inches-sixteenths"]
    height, ullage = case["inputs"].values()
    table = (("Innage (in)", "Gallons"), [(0, 0), (570, 570)])  # one gallon in each inch
    found = volume("F", *table, ullage, "--reference-height", height, gauge="--ullage")
    assert found["volume"] == case["recomputed"]["innage_in"]
    assert found["corrected_level_mm"] == case["recomputed"]["innage_mm"]

    case = cases["outage-tape-and-bob"]
    found = volume(
        "G",
        ("Ullage (in)", "Gallons"),
        [(1, 569), (570, 0)],
        " + ".join(case["inputs"].values()),
        gauge="--ullage",
    )
    assert 570 - found["volume"] == case["published"]["outage_in"]


def test_printed_trim_correction_of_the_ullage(tank, cases, write):
    case = cases["ship-trim-on-ullage"]
    given = case["inputs"]
    table = write("table", ("Ullage (mm)", "Volume (m3)"), *given["table_mm_m3"])
    rows = ((level, *cells) for level, cells in given["corrections_mm"].items())
    trim = write("trim", ("Ullage (mm)", *given["trims"]), *rows)
    tank(
        "add",
        "1P",
        "--vessel",
        "A",
        "--table",
        table,
        "--trim-table",
        trim,
        "--trim-positive",
        "head",
    )
    gauging = ("--ullage", f"{given['ullage_mm']}mm", "--trim", f"{-given['trim_m']}m stern")
    found = tank("volume", "1P", "--vessel", "A", *gauging)
    assert found["corrected_level_mm"] == case["published"]["corrected_mm"]
    assert found["volume"] == pytest.approx(case["published"]["tov_m3"], abs=case["tolerance"])
    assert "even keel" in tank("volume", "1P", *gauging[:2])["warnings"][0]


def test_printed_corrections_of_the_volume(tank, cases, write):
    case = cases["ship-trim-columns"]
    given = case["inputs"]
    rows = [(cm, 14 + int(cm) / 100, *row.values()) for cm, row in given["rows"].items()]
    file = write("all", ("Sounding (cm)", "Even keel (m3)", *given["rows"]["38"]), *rows)
    lists = ("--list-table", file, "--list-cells", "volume-correction")
    trims = (
        "--trim-table",
        write("trim", ("Sounding (cm)", -1, -1.5), *((r[0], *r[2:4]) for r in rows)),
    )
    tank(
        "add",
        "2S",
        "--vessel",
        "A",
        "--table",
        file,
        *lists,
        *trims,
        "--trim-cells",
        "volume",
        "--trim-positive",
        "head",
    )
    gauging = ("--dip", f"{given['sounding_cm']}cm", "--trim", f"{-given['trim_m']}m stern")
    assert tank("volume", "2S", *gauging)["volume"] == case["recomputed"]["trimmed_m3"]
    assert (
        tank("volume", "2S", *gauging, "--list", given["heel"])["volume"]
        == case["recomputed"]["m3"]
    )

    case = cases["ship-heel-on-volume"]
    volume, correction = case["inputs"].values()
    headings = ("Sounding (cm)", "Volume (m3)", "Heel 1 P", "Heel 1 S")
    file = write("heel", headings, (38, volume, -2, correction), (40, 15, -2, 2.5))
    tank("add", "3S", "--vessel", "A", "--table", file, "--list-table", file, *lists[2:])
    assert (
        tank("volume", "3S", "--dip", "38cm", "--list", "1 S")["volume"] == case["published"]["m3"]
    )


def test_vef_of_the_reference_case(cli, cases, write):
    case = cases["vef-ten-voyages"]
    given, expected = case["inputs"], case["recomputed"]
    rows = ((number, *pair) for number, pair in enumerate(given["ship_shore"], 1))
    file = write("voyages", ("voyage", "ship", "shore"), *rows)
    found = cli("vef", file, "--ship-figure", given["ship_figure"], "--json").json
    assert (found["vef"], found["mean_ratio"], found["band"]) == (
        expected["vef"],
        expected["mean"],
        expected["band"],
    )
    assert [voyage["ratio"] for voyage in found["voyages"]] == expected["ratios"]
    rejected = {int(voyage["voyage"]) for voyage in found["voyages"] if not voyage["qualifies"]}
    assert rejected == {*expected["gross_errors"], *expected["not_qualifying"]}
    assert (int(found["ship_total"]), int(found["shore_total"])) == (
        expected["sum_ship"],
        expected["sum_shore"],
    )
    assert float(found["adjusted_ship_figure"]) == round(expected["adjusted"], 3)


def test_vef_counts_only_the_twenty_latest_voyages(cli, write):
    rows = [(f"V{n}", 10010 if n > 5 else 10030, 10000) for n in range(1, 26)]
    for order in (rows, rows[::-1]):
        found = cli("vef", write("v", ("voyage", "ship", "shore"), *order), "--json").json
        assert (found["vef"], found["qualifying"]) == (1.001, 20)
    shuffled = write("v", ("voyage", "ship", "shore"), *rows[9:], *rows[:9])
    assert "Add a column with the date" in cli("vef", shuffled, expect=2).err


def test_vef_selects_the_voyages_and_adds_up_grades(cli, write):
    file = write(
        "v",
        ("voyage", "date", "operation", "ship", "shore", "exclude"),
        *((n, f"2026-0{n}-01", "load", 10010, 10000, "") for n in range(1, 7)),
        (6, "2026-06-09", "discharge", 10030, 10000, ""),
        (7, "2026-07-01", "load", 6000, 5000, ""),
        (7, "2026-07-01", "load", 4010, 5000, ""),
        (8, "2026-08-01", "load", 10030, "", ""),
        (9, "2026-09-01", "load", 10030, 10000, "ship-to-ship transfer"),
    )
    assert "both loadings and discharges" in cli("vef", file, expect=2).err
    loadings = ("vef", file, "--operation", "loading", "--json")
    found = cli(*loadings).json
    assert (found["vef"], found["qualifying"]) == (1.001, 7)
    found = cli(*loadings, "--current", "7", "--since", "2026-03-01", expect=1).json
    assert (found["vef"], found["qualifying"]) == (None, 4)


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ((2, "x", 5), "row 3"),
        ((2, -5, 5), "above zero"),
        ((1, "5 m3", "5 m3"), "repeats row 2"),
        ((2, "5 bbl", 5), "different units"),
    ],
)
def test_vef_refuses_a_bad_row(cli, write, row, expected):
    file = write("v", ("voyage", "ship", "shore"), (1, "5 m3", "5 m3"), row)
    assert expected in cli("vef", file, expect=2).err


def test_entries_apply_by_date_and_a_mistake_can_be_undone(tank, write):
    def add(per_mm, *options):
        table = write("t", ("Dip (mm)", "Litres"), (0, 0), (1000, 1000 * per_mm))
        return tank("add", "T-1", "--table", table, *options)

    def volume(*options):
        return tank("volume", "t 1", "--dip", "100mm", *options)["volume"]

    assert add(9, "--dry-run")["dry_run"]
    assert tank("list")["tanks"] == []
    add(1, "--date", "2020-01-01", "--reference-height", "1m")
    assert "reference height" in add(2, "--date", "2024-01-01")["warnings"][0]
    assert not add(2, "--date", "2024-01-01")["is_new"]
    assert "still use entry 2" in add(3)["warnings"][0]
    assert (volume(), volume("--date", "2023-12-31")) == (200, 100)

    assert "1, 2, 3" in tank("retract", "T-1", "--reason", "x", expect=2)["error"]["message"]
    retract = ("retract", "T-1", "--entry", "2", "--reason", "another tank's file")
    assert "will use the capacity table in entry 1" in tank(*retract, "--dry-run")["preview"][1]
    assert volume() == 200
    states = [entry["state"] for entry in tank(*retract)["entries"]]
    assert (states, volume()) == (["valid", "entered-in-error", "superseded"], 100)
    tank("restore", "T-1", "--reason", "the file was correct")
    assert volume() == 200


def test_tanks_of_two_vessels_are_kept_apart(tank, write):
    for vessel, litres in (("Aurora", 1000), ("Borealis", 2000)):
        table = write("t", ("Dip (mm)", "Litres"), (0, 0), (1000, litres))
        tank("add", "1P", "--vessel", vessel, "--table", table)
    assert tank("volume", "1P", "--vessel", "borealis", "--dip", "1m")["volume"] == 2000
    assert "1P of Aurora" in tank("volume", "1P", "--dip", "1m", expect=2)["error"]["message"]
    gauging = ("volume", "1P", "--vessel", "Aurora", "--dip", "1m", "--trim", "1m stern")
    message = tank(*gauging, expect=2)["error"]["message"]
    assert "Tank 1P of Aurora" in message
    assert "no trim table" in message


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--roof-weight 85000kg", '"Critical zone" is required'),
        ("--roof-weight 85000 --critical-zone 1m..2m", "one of these units"),
        ("--roof-weight 85t --critical-zone 2m..1m", "the lower dip first"),
        ("--roof-weight 85t --critical-zone 1200m..1500m", "reaches the top"),
        ("--shell mild-steel", '"Shell reference temperature" is required'),
        ("--shell wood --table-temperature 15C", "The shell material must be"),
        ("--shell mild-steel --table-temperature 15", "has no unit"),
        ("--date 2024-01-01 --due 2023-01-01", "must be after the calibration date"),
    ],
)
def test_incomplete_details_are_refused(tank, options, expected):
    message = tank("add", "T-1", "--table", SHORE, *options.split(), expect=2)["error"]["message"]
    assert message.startswith("Tank T-1")
    assert expected in message


def test_expiry_is_on_the_to_do_list_until_a_new_table_is_registered(tank, cli):
    def to_do(days):
        tank("add", "T-1", "--table", SHORE, "--due", text.today() + timedelta(days))
        items = cli("status", "--json").json["next"]
        return " ".join(item["text"] for item in items if item["about"] == "tank")

    assert "tank T-1 expires on" in to_do(0)
    assert "tank T-1 expired on" in to_do(-1)
    assert "expired" in tank("volume", "T-1", "--dip", "1m")["warnings"][0]
    assert to_do(365) == ""


def test_a_look_up_reads_only_a_few_pages_of_a_large_table(tank, write, folder):
    rows = ((mm, 314 * mm) for mm in range(30_000))
    assert (
        tank("add", "T-1", "--table", write("t", ("Dip (mm)", "Litres"), *rows))["rows"] == 30_000
    )
    with Lab.open(folder, "analyst") as lab, lab.reading() as records:
        statements = []
        found = find_tank(records, "T-1")
        records.connection.connection.driver_connection.set_trace_callback(statements.append)
        assert found.look_up(Level("innage", Decimal("9999.5"))).volume == 314 * Decimal("9999.5")
    assert 0 < sum("tank_table_pages.cells" in statement for statement in statements) <= 10


def test_a_change_of_tables_first_names_the_reports_that_it_affects(tank, cli, write):
    tank("add", "T-1", "--table", SHORE)
    gauging = ("T-1", "toluene", "0.8714", "20C", "5000mm")
    sheet = write("cargo", ("tank", "product", "density", "temperature", "dip"), gauging)
    cli("cargo", sheet, "--base", "15C", "--record", "B/L 1")
    added = tank("add", "T-1", "--table", SHORE, "--reference-height", "12.5m", "--dry-run")
    assert "Q-000001" in added["warnings"][0]
    assert "Q-000001" in tank("retract", "T-1", "--reason", "wrong", "--dry-run")["preview"][-1]
