"""The database file when it is archived, copied while in use, replaced, or shared by writers."""

import math
import os
import shutil
import sqlite3
import threading
from contextlib import closing
from pathlib import Path
from zipfile import ZipFile

import pytest

from daq.importing.importer import ImportRequest, import_spreadsheet
from daq.lab.folder import Lab
from daq.spreadsheets.reader import SheetError, Upload
from db import store, write_queue
from db.errors import StoreError
from tests.db.notes import add_note, notes_in, wait_until
from tests.operator_actions import (
    BENCH_SHEET_ROWS,
    TOLUENE,
    TOLUENE_G_ML,
    measure_sheet_row,
    start_determination_run,
)

DATA = Path(__file__).parents[1] / "data"
needs_open_files_to_move = pytest.mark.skipif(os.name == "nt", reason="Windows locks open files")


@pytest.fixture
def archive():
    """Return a function that makes a folder read-only. Afterwards, check that it is unchanged."""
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


def test_read_only_copy_includes_the_records_in_its_log(cli, sheet_lab, tmp_path, archive):
    with closing(sqlite3.connect(sheet_lab / "records.sqlite")) as reader:
        reader.execute("BEGIN").execute("SELECT * FROM samples").fetchone()  # blocks the checkpoint
        cli("sample", "add", "TK-500")
        copy = shutil.copytree(sheet_lab, tmp_path / "copy", ignore=shutil.ignore_patterns("*-shm"))
    archive(copy)
    assert "TK-500" in cli("sample", "list", "--lab", copy).out


def test_file_of_an_idle_lab_is_complete_without_its_log(cli, manual_lab, tmp_path):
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
def test_writes_fail_after_the_lab_is_replaced(manual_lab, tmp_path, how):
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


def test_writers_get_the_lock_in_order_of_arrival(manual_lab, monkeypatch):
    monkeypatch.setattr(
        write_queue, "_STALE_AFTER_S", math.inf
    )  # or a slow writer would lose its turn
    tickets = manual_lab / "records.sqlite-queue"
    with Lab.open(manual_lab, "analyst") as lab:
        writers = [
            threading.Thread(target=add_note, args=(lab.store, str(index))) for index in range(6)
        ]
        with lab.writing():
            for number, writer in enumerate(writers, 1):
                writer.start()
                wait_until(lambda number=number: any(tickets.glob(f"{number:012}-*")))
        for writer in writers:
            writer.join()
    assert (notes_in(manual_lab / "records.sqlite"), tickets.exists()) == (list("012345"), False)


def test_stale_ticket_does_not_block_a_writer(open_store, monkeypatch):
    monkeypatch.setattr(write_queue, "_STALE_AFTER_S", 0)
    writer = open_store()
    (tickets := writer.path.with_name("records.sqlite-queue")).mkdir()
    (tickets / "000000000001-dead").touch()
    add_note(writer)
    assert (notes_in(writer.path), tickets.exists()) == (["a note"], False)


class TestImportDuringLiveWork:
    @pytest.fixture
    def importing(self, cli, sheet_lab):
        """Return a function that imports two rows, calling `meanwhile` after each staging."""

        def run(meanwhile, **options):
            rows = [TOLUENE | {"sample": name, "date": "2026-03-18"} for name in ("N-1", "N-2")]
            content = "\n".join(
                [",".join(BENCH_SHEET_ROWS[0]), *(",".join(row.values()) for row in rows)]
            )
            with Lab.open(sheet_lab, "analyst") as lab:
                upload = Upload("more.csv", content.encode())
                progress = lambda done, total: done == total and meanwhile()  # noqa: E731
                return import_spreadsheet(lab, ImportRequest(file=upload, **options), progress)

        return run

    def test_a_preview_takes_no_lock(self, sheet_lab, importing, monkeypatch):
        monkeypatch.setattr(store, "BUSY_TIMEOUT_S", 0.1)
        with Lab.open(sheet_lab, "another") as other, other.writing():
            assert importing(lambda: None, dry_run=True)["rows_new"] == 2

    def test_concurrent_runs_only_shift_the_imported_run_numbers(self, cli, importing):
        runs, _ = [], measure_sheet_row(cli, TOLUENE, "S-0")  # which registers the instruments
        done = importing(
            lambda: runs.extend(
                [measure_sheet_row(cli, TOLUENE)["run"], start_determination_run(cli, "S-2")]
            )
        )
        assert runs == ["R-13", "R-14"]
        assert [run_view["run"] for run_view in done["determinations"]] == ["R-15", "R-16"]
        stored = cli("show", "R-15", "--json").json["result"]
        assert stored["density_20c_g_ml"] == pytest.approx(TOLUENE_G_ML, abs=2e-7)
        assert [run_view["run"] for run_view in cli("runs", "--open", "--json").json["runs"]] == [
            "R-14"
        ]
        assert cli("verify", "--json").json["ok"]

    def test_a_calibration_withdrawn_meanwhile_is_not_used(self, cli, importing):
        with pytest.raises(SheetError, match="no valid calibration"):
            importing(lambda: cli("withdraw", "R-1", "--reason", "a bubble", expect=None))

    def test_sample_added_meanwhile_is_reused(self, cli, importing):
        importing(lambda: cli("sample", "add", "N-1", "--tank", "7", expect=None))
        shown = cli("sample", "show", "N-1", "--json").json
        assert (shown["tank"], len(shown["determinations"])) == ("7", 1)

    def test_import_finishes_despite_repeated_conflicts(self, cli, importing):
        names = ["P-8", "P-9"]
        done = importing(lambda: names and cli("pycnometer", "add", names.pop()))
        assert (names, done["rows_new"], cli("verify", "--json").json["ok"]) == ([], 2, True)
