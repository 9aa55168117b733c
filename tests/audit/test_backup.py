import json
import os
import sqlite3
import threading
from contextlib import closing
from zipfile import ZipFile

import pytest

from daq.lab.folder import Lab
from db import schema


@pytest.fixture
def backup(cli, sheet_lab, tmp_path):
    path = tmp_path / "lab.zip"
    cli("backup", path)
    return path


def files_of(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and "sqlite" not in path.name)
    return {path.relative_to(folder): (path.read_bytes(), path.stat().st_mode) for path in paths}


def test_a_restored_lab_is_the_same_lab_and_carries_on(cli, sheet_lab, tmp_path):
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
    assert (issued["number"], following["number"]) == ("C-000001", "C-000002")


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


def test_a_backup_inside_the_lab_stays_out_of_the_next(cli, sheet_lab):
    cli("backup", sheet_lab / "monday.zip")
    cli("backup", sheet_lab / "tuesday.zip")
    with ZipFile(sheet_lab / "tuesday.zip") as contents:
        assert set(contents.namelist()) == {"pycnolab-backup.json", "lab.toml", "records.sqlite"}


def test_a_mistake_in_lab_toml_stops_no_backup(cli, sheet_lab, tmp_path):
    (sheet_lab / "lab.toml").write_text("[lab")
    assert cli("backup", tmp_path / "lab.zip", "--json").json["ok"]


def test_altered_records_are_saved_and_restored_but_never_called_sound(cli, sheet_lab, tmp_path):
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


def restate(**facts):
    def change(files):
        manifest = json.loads(files["pycnolab-backup.json"])
        files["pycnolab-backup.json"] = json.dumps(manifest | facts)

    return change


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda files: files.update({"lab.toml": b"[lab]"}), "lab.toml has changed"),
        (lambda files: files.pop("records.sqlite"), "does not hold the files"),
        (lambda files: files.update({"../outside": b"x"}), "does not hold the files"),
        (lambda files: files.pop("pycnolab-backup.json"), "not a pycnolab backup"),
        (restate(head_hash="0" * 64), "do not end where"),
        (restate(sha256=None), "manifest cannot be read"),
        (restate(format=2, software="9.0"), "made by pycnolab 9.0"),
    ],
)
def test_an_altered_backup_makes_no_lab(cli, backup, tmp_path, change, words):
    rewrite(backup, change)
    assert words in cli("restore", backup, "--lab", tmp_path / "new", expect=2).err
    assert not (tmp_path / "new").exists()


def test_a_damaged_backup_makes_no_lab(cli, backup, tmp_path):
    whole = backup.read_bytes()
    middle = len(whole) // 2
    for content in (b"", whole[:middle], whole[:middle] + bytes(8) + whole[middle + 8 :]):
        backup.write_bytes(content)
        assert str(backup) in cli("restore", backup, "--lab", tmp_path / "new", expect=2).err
        assert not (tmp_path / "new").exists()
