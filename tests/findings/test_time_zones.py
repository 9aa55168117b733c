"""No status or finding depends on the time zone of the computer that reads the records."""

import time
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from tests.operator_actions import (
    TOLUENE,
    WATER,
    calibrate,
    finding_message,
    import_rows,
    measure,
    open_finding_severities,
)

pytestmark = pytest.mark.skipif(
    not hasattr(time, "tzset"), reason="a process cannot change its time zone on Windows"
)

EAST, WEST = "Pacific/Kiritimati", "Etc/GMT+12"  # UTC+14 and UTC-12
ZONES = (EAST, "Asia/Singapore", "UTC", "America/Chicago", WEST)
# Just after midnight in the east, and just before midnight in the west, the UTC date differs.
WRITERS = [(EAST, "00:30"), ("Asia/Singapore", "07:00"), (WEST, "23:30")]


@pytest.fixture
def move(march_lab, clock):
    """Move to a time zone, and optionally to a local time in March 2026."""

    def move_to(zone, local=None):
        if local:
            clock.move_to(datetime.fromisoformat(f"2026-03-{local}").replace(tzinfo=ZoneInfo(zone)))
        else:
            clock.move_to(datetime.now(ZoneInfo(zone)))

    return move_to


@pytest.fixture
def everywhere(cli, move):
    """Run a command in every time zone, and return the one response that all zones give."""

    def run(*command):
        responses = []
        for zone in ZONES:
            move(zone)
            responses.append(cli(*command, "--json", expect=None).json)
        assert responses == [responses[0]] * len(ZONES)
        return responses[0]

    return run


def import_day(cli, folder, day, sample):
    row = TOLUENE | {"date": f"2026-03-{day}", "sample": sample}
    assert import_rows(cli, folder / f"{sample}.csv", [row])["rows_new"] == 1


@pytest.mark.parametrize(("zone", "hour"), WRITERS)
def test_a_certificate_from_todays_spreadsheet_is_valid(cli, folder, move, everywhere, zone, hour):
    move(zone, f"20 {hour}")
    import_day(cli, folder, 20, "S-1")
    run = cli("sample", "show", "S-1", "--json").json["determinations"][0]["run"]
    cli("correct", run, "--left", "4.06", "--reason", "misread")
    preview = everywhere("certificate", "preview", "S-1")
    assert open_finding_severities(preview) == {}
    assert "analyst on 2026-03-20" in str(preview["findings"])
    move(zone)
    cli("certificate", "issue", "S-1")
    assert everywhere("certificate", "show", "C-1")["state"] == "valid"
    assert everywhere("verify")["ok"]
    everywhere("status")


@pytest.mark.parametrize(("first", "second"), [(EAST, WEST), (WEST, EAST)])
def test_work_can_continue_in_another_time_zone(cli, folder, move, everywhere, first, second):
    move(first, "20 00:30")
    import_day(cli, folder, 20, "S-1")
    calibrate(cli, "P-101", WATER["P-101"])
    move(second)
    cli("certificate", "issue", "S-1")
    assert everywhere("certificate", "show", "C-1")["state"] == "valid"
    assert open_finding_severities(measure(cli, "S-2")) == {}


@pytest.mark.parametrize(("zone", "hour"), WRITERS)
@pytest.mark.parametrize("void", [(), ("--void-since", "2026-03-19")])
def test_a_withdrawal_affects_its_own_local_day_only(
    cli, folder, move, everywhere, zone, hour, void
):
    move(zone, f"20 {hour}")
    cli("equipment", "withdraw", "P-101", *void, "--reason", "chipped")
    cli("equipment", "reinstate", "P-101", "--reason", "repaired")
    move(zone, "22 12:00")
    import_day(cli, folder, 20, "Before"), import_day(cli, folder, 21, "After")
    code = "withdrawn" if void else "equipment-withdrawn"
    for name, is_affected in (("Before", True), ("After", False)):
        sample = everywhere("sample", "show", name)
        assert (sample["determinations"][0]["run"] in finding_message(sample, code)) == is_affected


@pytest.mark.parametrize(("zone", "hour"), WRITERS)
def test_equipment_is_overdue_from_the_laboratorys_midnight(cli, move, everywhere, zone, hour):
    move(zone, f"20 {hour}")
    for name, due in (("T-1", "2026-03-19"), ("T-2", "2026-03-20")):
        cli("equipment", "add", name, "--kind", "thermometer")
        facts = ("--issuer", "Metrology Institute", "--number", name, "--date", "2025-03-01")
        cli("equipment", "certify", name, *facts, "--due", due)
    equipment = everywhere("equipment", "list")["equipment"]
    states = {item["name"]: item["state"] for item in equipment}
    assert (states["T-1"], states["T-2"]) == ("overdue", "due")


@pytest.mark.parametrize("zone", [EAST, WEST])
@pytest.mark.parametrize("imported", [True, False])
def test_issue_on_the_day_before_the_test_is_still_found(
    cli, folder, move, everywhere, zone, imported
):
    move(zone, "20 09:00")
    import_day(cli, folder, 20, "S-1") if imported else measure(cli)
    move(zone, "19 22:00")
    assert (
        open_finding_severities(everywhere("certificate", "preview", "S-1"))["dates-out-of-order"]
        == "stop"
    )


def test_no_rule_uses_the_readers_local_time():
    root = Path(__file__).parents[2] / "daq"
    for package in ("findings", "runs", "samples", "procedures", "quality"):
        assert (root / package).is_dir()
        for path in (root / package).glob("*.py"):
            source = path.read_text("utf-8")
            assert ".astimezone()" not in source, path
            assert "text.today()" not in source, path
