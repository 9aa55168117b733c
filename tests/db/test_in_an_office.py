"""The file as offices treat it: archived, copied while in use, replaced, and shared by many."""

import math
import os
import shutil
import sqlite3
import threading
from contextlib import closing
from pathlib import Path
from zipfile import ZipFile

import pytest

from daq.importing.sheet import ImportRequest, import_spreadsheet
from daq.lab.folder import Lab
from daq.spreadsheets.reader import SheetError, Upload
from db import store
from db.errors import StoreError
from tests.db.notes import add_note, notes_in, wait_until
from tests.hands import ROWS, TOLUENE, TOLUENE_G_ML, determine, start

DATA = Path(__file__).parents[1] / "data"
needs_open_files_to_move = pytest.mark.skipif(os.name == "nt", reason="Windows locks open files")


@pytest.fixture
def archive():
    """Make a folder read-only, and at the end see that it is unchanged."""
    before = {}

    def listing(folder):
        return {
            p: (p.is_file() and p.read_bytes(), p.stat().st_mtime_ns) for p in folder.rglob("*")
        }

    def lock(folder):
        for path in (*folder.rglob("*"), folder):
            path.chmod(0o444 if path.is_file() else 0o555)
        before[folder] = listing(folder)

    yield lock
    for folder, files in before.items():
        assert listing(folder) == files
        for path in (folder, *files):
            path.chmod(0o755)


@pytest.mark.parametrize("version", ["0001", "0002", "0003"])
def test_a_read_only_lab_is_read_verified_and_backed_up(cli, folder, tmp_path, archive, version):
    with ZipFile(DATA / f"lab-format-{version}.zip") as backup:
        backup.extractall(folder)
    archive(folder)
    assert cli("verify", "--json").json["ok"]
    assert "'S S    29.408" in cli("trace", "C-000002").out
    assert "0.8668" in cli("sample", "show", "TK-402").out + cli("certificate", "show", "C-2").out
    assert cli("backup", tmp_path / "lab.zip", "--json").json["ok"]
    assert "read-only" in cli("sample", "add", "TK-500", expect=4).err
    cli("restore", tmp_path / "lab.zip", "--lab", tmp_path / "new")
    cli("sample", "add", "TK-500", "--lab", tmp_path / "new")


def test_a_read_only_copy_is_read_with_what_its_log_holds(cli, sheet_lab, tmp_path, archive):
    with closing(sqlite3.connect(sheet_lab / "records.sqlite")) as reader:
        reader.execute("BEGIN").execute("SELECT * FROM samples").fetchone()  # holds the log back
        cli("sample", "add", "TK-500")
        copy = shutil.copytree(sheet_lab, tmp_path / "copy", ignore=shutil.ignore_patterns("*-shm"))
    archive(copy)
    assert "TK-500" in cli("sample", "list", "--lab", copy).out


def test_the_file_of_an_idle_lab_is_whole_by_itself(cli, manual_lab, tmp_path):
    def copied():
        return notes_in(shutil.copy(manual_lab / "records.sqlite", tmp_path / "copy.sqlite"))

    with Lab.open(manual_lab, "server") as server:
        add_note(server.store, "first")
        wait_until(lambda: server.store._checkpointer.is_idle)
        assert copied() == ["first"]
        with Lab.open(manual_lab, "a command") as command:
            add_note(command.store, "second")
        assert copied() == ["first", "second"]


@needs_open_files_to_move
@pytest.mark.parametrize("how", ["moved", "overwritten"])
def test_a_lab_that_is_replaced_acknowledges_nothing_more(manual_lab, tmp_path, how):
    older = shutil.copytree(manual_lab, tmp_path / "older")
    with Lab.open(manual_lab, "server") as server:
        add_note(server.store)
        wait_until(lambda: server.store._checkpointer.is_idle)
        if how == "moved":
            manual_lab.rename(tmp_path / "gone")
        shutil.copytree(older, manual_lab, dirs_exist_ok=True)
        for _ in range(2):
            with pytest.raises(StoreError, match="replaced"):
                add_note(server.store)
    assert notes_in(manual_lab / "records.sqlite") == []


def test_writers_go_in_the_order_in_which_they_came(manual_lab, monkeypatch):
    monkeypatch.setattr("db.queue._DEAD_AFTER_S", math.inf)  # or a slow writer would lose its turn
    queue = manual_lab / "records.sqlite-queue"
    with Lab.open(manual_lab, "analyst") as lab:
        writers = [threading.Thread(target=add_note, args=(lab.store, str(n))) for n in range(6)]
        with lab.writing():
            for number, writer in enumerate(writers, 1):
                writer.start()
                wait_until(lambda number=number: any(queue.glob(f"{number:012}-*")))
        for writer in writers:
            writer.join()
    assert (notes_in(manual_lab / "records.sqlite"), queue.exists()) == (list("012345"), False)


def test_a_writer_passes_a_dead_one(open_store, monkeypatch):
    monkeypatch.setattr("db.queue._DEAD_AFTER_S", 0)
    writer = open_store()
    (queue := writer.path.with_name("records.sqlite-queue")).mkdir()
    (queue / "000000000001-dead").touch()
    add_note(writer)
    assert (notes_in(writer.path), queue.exists()) == (["a note"], False)


class TestAnImportBesideTheBench:
    @pytest.fixture
    def importing(self, cli, sheet_lab):
        """Import two new rows, doing something else each time that they have been worked out."""

        def run(meanwhile, **options):
            rows = [TOLUENE | {"sample": name, "date": "2026-03-18"} for name in ("N-1", "N-2")]
            content = "\n".join([",".join(ROWS[0]), *(",".join(row.values()) for row in rows)])
            with Lab.open(sheet_lab, "analyst") as lab:
                upload = Upload("more.csv", content.encode())
                progress = lambda done, total: done == total and meanwhile()  # noqa: E731
                return import_spreadsheet(lab, ImportRequest(file=upload, **options), progress)

        return run

    def test_a_preview_takes_no_lock(self, sheet_lab, importing, monkeypatch):
        monkeypatch.setattr(store, "BUSY_TIMEOUT_S", 0.1)
        with Lab.open(sheet_lab, "another") as other, other.writing():
            assert importing(lambda: None, dry_run=True)["rows_new"] == 2

    def test_live_work_goes_on_meanwhile_and_only_moves_its_numbers(self, cli, importing):
        runs, _ = [], determine(cli, TOLUENE, "S-0")  # which registers the instruments
        done = importing(lambda: runs.extend([determine(cli, TOLUENE)["run"], start(cli, "S-2")]))
        assert runs == ["R-13", "R-14"]
        assert [each["run"] for each in done["determinations"]] == ["R-15", "R-16"]
        stored = cli("show", "R-15", "--json").json["result"]
        assert stored["density_20c_g_ml"] == pytest.approx(TOLUENE_G_ML, abs=2e-7)
        assert [each["run"] for each in cli("runs", "--open", "--json").json["runs"]] == ["R-14"]
        assert cli("verify", "--json").json["ok"]

    def test_a_calibration_withdrawn_meanwhile_is_not_used(self, cli, importing):
        with pytest.raises(SheetError, match="no calibration that stands"):
            importing(lambda: cli("withdraw", "R-1", "--reason", "a bubble", expect=None))

    def test_a_name_taken_meanwhile_is_the_same_sample(self, cli, importing):
        importing(lambda: cli("sample", "add", "N-1", "--tank", "7", expect=None))
        shown = cli("sample", "show", "N-1", "--json").json
        assert (shown["tank"], len(shown["determinations"])) == ("7", 1)

    def test_it_ends_however_often_it_is_overtaken(self, cli, importing):
        names = ["P-8", "P-9"]
        done = importing(lambda: names and cli("pycnometer", "add", names.pop()))
        assert (names, done["rows_new"], cli("verify", "--json").json["ok"]) == ([], 2, True)
