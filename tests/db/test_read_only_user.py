"""A user with read-only access, while the lab's owner is writing."""

import shutil
from contextlib import closing

import pytest

from daq.audit.verify import verify_lab
from daq.lab.folder import Lab
from db import read_only
from db.errors import LabChanged
from db.integrity import check_database_file, check_records
from db.schema import EventRow
from db.store import Store
from tests.db.notes import add_note, wait_until


@pytest.fixture
def as_reader(monkeypatch):
    """Return a function that opens something without write access. Root ignores file modes."""

    def open_read_only(opener, *arguments):
        with monkeypatch.context() as patch:
            patch.setattr(read_only, "is_read_only", lambda path: True)
            return opener(*arguments)

    return open_read_only


def run_owner_command(path, count=40):
    with closing(Store.open(path)) as owner, owner.writing("owner") as ledger:
        for _ in range(count):
            ledger.add(EventRow(kind="note", message="x" * 2000))


def count_notes(store):
    with store.reading() as records:
        return records.count(EventRow)


def test_verify_passes_a_sound_lab_that_changes_during_every_attempt(sheet_lab, as_reader):
    with as_reader(Lab.open, sheet_lab, "auditor") as lab:
        verification = verify_lab(lab, lambda done, total: run_owner_command(lab.store.path))
    assert (verification.problems, verification.runs) == ([], 11)


def test_verify_accepts_a_certificate_issued_after_the_lab_was_opened(cli, sheet_lab, as_reader):
    with as_reader(Lab.open, sheet_lab, "auditor") as lab:
        cli("certificate", "issue", "TK-401")
        verification = verify_lab(lab)
    assert (verification.problems, verification.certificates) == ([], 1)


@pytest.mark.parametrize("error", [None, ValueError])
def test_a_disturbed_read_is_reported_and_succeeds_again(records_file, as_reader, error):
    def read_during_a_write(reader):
        with reader.reading():
            run_owner_command(records_file)
            if error:
                raise error

    with closing(as_reader(Store.open, records_file)) as reader:
        with pytest.raises(LabChanged, match="changed while it was being read"):
            read_during_a_write(reader)
        assert count_notes(reader) == 40


def test_a_reader_sees_each_later_write(records_file, open_store, as_reader):
    with closing(as_reader(Store.open, records_file)) as reader:
        owner = open_store()
        for count in range(3):
            assert count_notes(reader) == count
            add_note(owner, "x" * 10_000 * (count + 1))


def test_a_copy_is_made_again_if_the_log_restarts(records_file, open_store, as_reader, monkeypatch):
    owner, copy_file, writes = open_store(), shutil.copyfile, ["third", "second"]
    add_note(owner, "first")

    def copy_then_write(source, target):
        copy_file(source, target)
        if writes and source == records_file:
            for _ in range(2):  # the second write restarts the log, without the first
                add_note(owner, writes.pop() * 5000)
                wait_until(lambda: owner._checkpointer.is_idle)

    monkeypatch.setattr(shutil, "copyfile", copy_then_write)
    with closing(as_reader(Store.open, records_file)) as reader, reader.reading() as records:
        assert (records.count(EventRow), list(check_records(records))) == (3, [])
        assert check_database_file(reader) == []


def test_damage_is_still_reported_to_a_read_only_user(cli, sheet_lab):
    path = sheet_lab / "records.sqlite"
    path.write_bytes(path.read_bytes()[:4096] + bytes(path.stat().st_size - 4096))
    path.chmod(0o444)
    assert "is damaged" in cli("verify", expect=4).err
    path.chmod(0o644)
