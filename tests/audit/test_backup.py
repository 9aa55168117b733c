"""Backups, restores and automatic backups."""

import json
import os
import shutil
import sqlite3
import threading
from contextlib import closing
from datetime import timedelta
from pathlib import Path
from zipfile import ZipFile

import pytest

from daq.audit.schedule import back_up_if_due
from daq.lab.folder import Lab
from db import schema
from tests.operator_actions import edit_settings


@pytest.fixture
def backup(cli, sheet_lab, tmp_path):
    path = tmp_path / "lab.zip"
    cli("backup", path)
    return path


def files_of(folder):
    paths = (
        path
        for path in folder.rglob("*")
        if path.is_file() and path.suffix not in (".sqlite", ".json")
    )
    return {path.relative_to(folder): (path.read_bytes(), path.stat().st_mode) for path in paths}


def test_a_restored_lab_has_the_same_content_and_can_issue_certificates(cli, sheet_lab, tmp_path):
    issued = cli("certificate", "issue", "TK-401", "--json").json
    (sheet_lab / "profiles").mkdir()
    (sheet_lab / "profiles" / "ζυγός.toml").write_text("# a profile")
    assert "signing key" in cli("backup", tmp_path / "lab.zip").out

    there = tmp_path / "new" / "lab"
    restored = cli("restore", tmp_path / "lab.zip", "--lab", there, "--json").json
    assert restored["head"] == cli("verify", "--json").json["head"]
    assert files_of(there) == files_of(sheet_lab)
    assert cli("certificate", "key", "--lab", there).out == cli("certificate", "key").out
    following = cli("certificate", "issue", "TK-402", "--lab", there, "--json").json
    assert (issued["number"], following["number"]) == ("C-000001", restored["next_certificate"])
    assert cli("verify", following["path"], "--json").json["ok"]
    assert cli("trace", following["number"], "--lab", there).out


@pytest.mark.skipif(os.name != "posix", reason="Windows has no file modes")
def test_only_its_owner_can_read_a_backup(backup):
    assert backup.stat().st_mode & 0o777 == 0o600


def test_a_read_only_file_is_backed_up_and_an_office_lock_file_is_not(cli, sheet_lab, tmp_path):
    (sheet_lab / "sheet.xlsx").write_bytes(b"kept")
    (sheet_lab / "sheet.xlsx").chmod(0o444)
    (sheet_lab / "~$sheet.xlsx").write_bytes(b"open in Excel")
    cli("backup", tmp_path / "lab.zip")
    with ZipFile(tmp_path / "lab.zip") as archive:
        assert (archive.read("sheet.xlsx"), "~$sheet.xlsx" in archive.namelist()) == (
            b"kept",
            False,
        )
    assert sorted(path.name for path in tmp_path.iterdir()) == ["lab", "lab.zip"]


def test_a_backup_is_consistent_while_the_lab_is_in_use(cli, sheet_lab, tmp_path):
    stop = threading.Event()

    def write_in_pairs():
        with Lab.open(sheet_lab, "analyst") as lab:
            while not stop.wait(0.002):
                with lab.writing() as ledger:
                    for _ in range(2):
                        ledger.add(schema.EventRow(kind="note", message="one of a pair"))

    at_rest = cli("verify", "--json").json["records"]
    writer = threading.Thread(target=write_in_pairs)
    writer.start()
    try:
        counts = [cli("backup", tmp_path / name, "--json").json["records"] for name in "abc"]
    finally:
        stop.set()
        writer.join()
    assert counts[-1] > at_rest
    assert [(count - at_rest) % 2 for count in counts] == [0, 0, 0]


def test_nothing_is_overwritten(cli, sheet_lab, backup):
    before = backup.read_bytes(), files_of(sheet_lab)
    assert "already exists" in cli("backup", backup, expect=2).err
    assert "never overwritten" in cli("restore", backup, expect=2).err
    assert (backup.read_bytes(), files_of(sheet_lab)) == before


def test_a_backup_inside_the_lab_folder_is_excluded_from_the_next_backup(cli, sheet_lab):
    cli("backup", sheet_lab / "monday.zip")
    cli("backup", sheet_lab / "tuesday.zip")
    with ZipFile(sheet_lab / "tuesday.zip") as contents:
        assert set(contents.namelist()) == {"pycnolab-backup.json", "lab.toml", "records.sqlite"}


def test_a_mistake_in_lab_toml_does_not_prevent_a_backup(cli, sheet_lab, tmp_path):
    (sheet_lab / "lab.toml").write_text("[lab")
    assert cli("backup", tmp_path / "lab.zip", "--json").json["ok"]


def test_altered_records_are_backed_up_and_restored_but_fail_verification(cli, sheet_lab, tmp_path):
    with closing(sqlite3.connect(sheet_lab / "records.sqlite")) as tool:
        tool.execute("DROP TRIGGER samples_no_update")
    assert not cli("backup", tmp_path / "lab.zip", "--json", expect=1).json["ok"]
    restored = cli("restore", tmp_path / "lab.zip", "--lab", tmp_path / "new", expect=1)
    assert "samples_no_update is missing" in restored.out


def rewrite(path, change):
    with ZipFile(path) as contents:
        files = {name: contents.read(name) for name in contents.namelist()}
    change(files)
    with ZipFile(path, "w") as contents:
        for name, content in files.items():
            contents.writestr(name, content)


def change_manifest(**facts):
    def change(files):
        manifest = json.loads(files["pycnolab-backup.json"])
        files["pycnolab-backup.json"] = json.dumps(manifest | facts)

    return change


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (
            lambda files: files.update({"lab.toml": b"[lab]"}),
            "lab.toml inside the backup has changed",
        ),
        (lambda files: files.pop("records.sqlite"), "does not contain all the files"),
        (lambda files: files.update({"../outside": b"x"}), "does not contain all the files"),
        (lambda files: files.pop("pycnolab-backup.json"), "not a pycnolab backup"),
        (change_manifest(head_hash="0" * 64), "is not the record that was last when the backup"),
        (change_manifest(sha256=None), "list of contents cannot be read"),
        (change_manifest(format=2, software="9.0"), "made by pycnolab 9.0"),
    ],
)
def test_an_altered_backup_is_not_restored(cli, backup, tmp_path, change, expected):
    rewrite(backup, change)
    assert expected in cli("restore", backup, "--lab", tmp_path / "new", expect=2).err
    assert not (tmp_path / "new").exists()


def test_a_damaged_backup_is_not_restored(cli, backup, tmp_path):
    whole = backup.read_bytes()
    middle = len(whole) // 2
    for content in (b"", whole[:middle], whole[:middle] + bytes(8) + whole[middle + 8 :]):
        backup.write_bytes(content)
        assert str(backup) in cli("restore", backup, "--lab", tmp_path / "new", expect=2).err
        assert not (tmp_path / "new").exists()


def test_a_backup_that_would_fill_the_disk_is_rejected(cli, backup, tmp_path):
    with ZipFile(backup, "a") as contents:
        contents.writestr("zeros", b"")
        contents.getinfo("zeros").file_size = 3 * 10**9
    assert "would unpack to 3.0 GB" in cli("restore", backup, "--lab", tmp_path / "n", expect=2).err


def test_backup_verify_and_restore_report_a_missing_signing_key(cli, sheet_lab, tmp_path):
    cli("certificate", "issue", "TK-401")
    assert cli("verify", "--json").json["lacks"] == []
    shutil.rmtree(sheet_lab / "keys")
    made = cli("backup", tmp_path / "lab.zip", expect=1).out
    assert ("signing key is missing" in made, "Verified" in made) == (True, False)
    assert "signing key is missing" in cli("verify").out
    assert "key is missing" in cli("restore", tmp_path / "lab.zip", "--lab", tmp_path / "new").out


@pytest.mark.skipif(os.name != "posix", reason="Windows lets few users make links")
def test_a_backup_lists_unreadable_files_and_files_outside_the_lab_folder(cli, sheet_lab, tmp_path):
    (tmp_path / "logo.png").write_bytes(b"")
    edit_settings(sheet_lab, "[lab]", '[lab]\nlogo = "../logo.png"')
    assert "../logo.png, which is outside" in cli("backup", tmp_path / "a.zip").out
    (sheet_lab / "profiles").symlink_to(tmp_path / "a disk that is away")
    answer = cli("backup", tmp_path / "b.zip", "--json", expect=1).json
    assert (answer["ok"], "profiles could not be read" in answer["lacks"][0]) == (False, True)


def test_no_number_is_issued_twice_after_repeated_restores(cli, backup, tmp_path):
    numbers = [cli("certificate", "issue", "TK-401", "--json").json["number"]]
    for lab in (tmp_path / "a", tmp_path / "b"):
        cli("restore", backup, "--lab", lab)
        for sample in ("TK-401", "TK-402"):
            numbers.append(
                cli("certificate", "issue", sample, "--lab", lab, "--json").json["number"]
            )
        assert cli("verify", "--lab", lab, "--against", backup, "--json").json["ok"]
    assert len(set(numbers)) == 5


def test_the_last_certificate_number_does_not_affect_report_numbers(cli, backup, tmp_path):
    sheet = tmp_path / "tanks.csv"
    sheet.write_text("product,density,temperature,volume,base\ntoluene,0.8668,20C,5 m3,20C\n")

    def next_report(lab, *known):
        cli("restore", backup, "--lab", tmp_path / lab, "--last-certificate", "1", *known)
        return cli("cargo", sheet, "--record", "B/L 3", "--lab", tmp_path / lab, "--json").json

    assert int(next_report("a")["number"][2:]) > 1_000_000
    assert next_report("b", "--last-report", "Q-000007")["number"] == "Q-000008"
    assert "a number such as Q-" in cli("restore", backup, "--last-report", "C-7", expect=2).err


def test_a_restore_is_recorded_and_warns_of_what_was_undone(cli, folder):
    full = Path(__file__).parents[1] / "data" / "lab-format-0001.zip"
    assert (
        "already contains C-000002"
        in cli("restore", full, "--last-certificate", "C-1", expect=2).err
    )
    output = cli("restore", full).out
    assert all(word in output for word in ("is lost", "withdrawn", "disabled", "revoked"))
    assert "lab-format-0001.zip" in cli("export", "audit").out
    assert "restored" in cli("status").out


def test_the_server_makes_backups_and_keeps_the_configured_number(cli, march_lab, clock, tmp_path):
    def to_do():
        return " ".join(item["text"] for item in cli("status", "--json").json["next"])

    def a_day_later():
        clock.shift(timedelta(hours=25))
        with Lab.open(march_lab, "analyst") as lab:
            for _ in range(2):
                back_up_if_due(lab, lab.settings.backups, lambda *_: None)
        return sorted(path.name for path in (tmp_path / "disk" / "backups").glob("*"))

    assert "ack" not in to_do()
    clock.shift(timedelta(days=8))
    assert "No backup of the laboratory database has been recorded" in to_do()
    edit_settings(march_lab, "[lab]", "[backups]\nfolder = '../disk/backups'\nkeep = 2\n[lab]")
    assert (a_day_later(), "last backup failed" in to_do()) == ([], True)
    (tmp_path / "disk" / "backups").mkdir(parents=True)
    (tmp_path / "disk" / "backups" / "mine.zip").write_text("not the server's to delete")
    first, second, third = a_day_later(), a_day_later(), a_day_later()
    assert (len(first), len(second), third[:2]) == (2, 3, ["mine.zip", second[2]])
    assert "ack" not in to_do()
    cli("sample", "add", "TK-500")
    clock.shift(timedelta(days=3))
    assert "The last backup was made on" in to_do()
