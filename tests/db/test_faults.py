"""A storage fault must give a clear message and exit code 4, and must store nothing."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress

import pytest

from db import store
from tests.db import kill_scenarios, killable_process
from tests.operator_actions import TOLUENE, start_determination_run, step_arguments

posix_only = pytest.mark.skipif(
    os.name != "posix", reason="Windows has no size limit or folder modes"
)


@pytest.fixture
def step(cli, sheet_lab):
    return ["step", start_determination_run(cli), "--value", "28.5826", "--json"]


def error_message(cli, step):
    answer = cli(*step, expect=4).json
    assert list(answer) == ["error"]
    return answer["error"]["message"]


def error_message_in_subprocess(step, *before, **options):
    # -B, or a limit on a file's size would leave half a .pyc behind.
    command = [*before, sys.executable, "-B", "-m", "daq", *step]
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert (done.returncode, "Traceback" in done.stderr) == (4, False), done.stderr
    return json.loads(done.stdout)["error"]["message"]


def can_open_for_writing(path):
    with suppress(PermissionError), path.open("r+b"):
        return True
    return False


def assert_nothing_was_stored(cli, step):
    assert cli("show", step[1], "--json").json["steps"] == []
    cli("verify")
    assert cli(*step).json["next"] == "weigh-filled"


def test_full_database_is_reported(cli, step, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(store, "PRAGMAS", (*store.PRAGMAS, "max_page_count=1"))  # cannot grow
        for _ in range(100):  # until the existing database pages are full
            if cli("calibrate", "P-102", expect=None).code:
                break
        assert "the disk is full" in error_message(cli, ["calibrate", "P-102", "--json"])
    assert_nothing_was_stored(cli, step)


@posix_only
@pytest.mark.parametrize("room_bytes", [0, 33_000])
def test_full_disk_is_reported(cli, step, room_bytes):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room_bytes, room_bytes))

    assert "disk may be full" in error_message_in_subprocess(step, preexec_fn=limit)
    assert_nothing_was_stored(cli, step)


@pytest.mark.parametrize("name", [pytest.param(".", marks=posix_only), "records.sqlite"])
def test_read_only_folder_or_file_is_reported(cli, sheet_lab, step, name):
    is_root = os.name == "posix" and os.geteuid() == 0
    as_a_user = ["setpriv", "--bounding-set=-dac_override"] if is_root else []
    (sheet_lab / name).chmod(0o555)
    if (as_a_user and not shutil.which("setpriv")) or (
        os.name == "nt" and can_open_for_writing(sheet_lab / name)
    ):
        pytest.skip("root may write anywhere, under Wine too")
    message = error_message_in_subprocess(step, *as_a_user)
    (sheet_lab / name).chmod(0o755)
    assert "cannot be written" in message
    assert_nothing_was_stored(cli, step)


def test_locked_database_is_reported(cli, sheet_lab, step, monkeypatch):
    monkeypatch.setattr(store, "BUSY_TIMEOUT_S", 0.05)
    with closing(sqlite3.connect(sheet_lab / "records.sqlite")) as connection:
        connection.execute("BEGIN IMMEDIATE")
        assert "locked by another program" in error_message(cli, step)
    assert_nothing_was_stored(cli, step)


@pytest.mark.parametrize(
    ("damage", "expected_text"),
    [
        (lambda content: b"not a database" * 100, "is damaged"),
        (lambda content: content[: len(content) // 2], "is damaged"),
        (lambda content: content[:4096] + bytes(len(content) - 4096), "is damaged"),
        (lambda content: b"", "contains no pycnolab records"),
    ],
)
def test_damaged_database_is_reported_and_not_changed(cli, sheet_lab, step, damage, expected_text):
    path = sheet_lab / "records.sqlite"
    path.write_bytes(damaged := damage(path.read_bytes()))
    assert expected_text in error_message(cli, step)
    assert path.read_bytes() == damaged or not damaged


def test_a_folder_that_cannot_be_made_is_named(cli, tmp_path):
    (tmp_path / "a file").touch()
    message = error_message(cli, ["init", "--lab", tmp_path / "a file" / "lab", "--json"])
    assert f"{tmp_path / 'a file' / 'lab'} could not be used" in message


def test_missing_database_is_not_replaced_by_an_empty_one(cli, sheet_lab, step):
    (sheet_lab / "records.sqlite").unlink()
    assert "is missing" in error_message(cli, step)
    assert "is missing" in error_message(cli, ["init", "--json"])


def test_database_from_a_newer_release_is_rejected_and_not_changed(cli, sheet_lab, step):
    with closing(sqlite3.connect(sheet_lab / "records.sqlite")) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = '9999'")
    before = (sheet_lab / "records.sqlite").read_bytes()
    assert "newer release" in error_message(cli, step)
    assert (sheet_lab / "records.sqlite").read_bytes() == before


def test_eight_processes_at_once_keep_one_chain(cli, sheet_lab):
    run_groups = [[start_determination_run(cli) for _ in range(4)] for _ in range(8)]
    context = kill_scenarios.process_context()
    all_ready = context.Barrier(len(run_groups))
    writers = []
    for runs in run_groups:
        steps = [["step", run, *values] for run in runs for values in step_arguments(TOLUENE)]
        writers.append(
            context.Process(
                target=killable_process.run_concurrently, args=(all_ready, steps, sheet_lab)
            )
        )
        writers[-1].start()
    for writer in writers:
        writer.join()
    assert [writer.exitcode for writer in writers] == [0] * 8
    assert len(cli("sample", "show", "S-1", "--json").json["determinations"]) == 32
    assert cli("verify", "--json").json["ok"]
