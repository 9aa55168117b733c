"""A full disk ends in exit code 4 with its cause, and leaves no partial file."""

import errno
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from daq.lab.errors import Failure
from daq.spreadsheets.reader import Column, Upload, read_sheet
from daq.spreadsheets.writer import write_sheet
from tests.spreadsheets.workbooks import workbook

needs_size_limit = pytest.mark.skipif(os.name != "posix", reason="Windows has no size limit")
# Each limit stops the workbook at another stage: its rows, its other parts, or the zip file.
WRITE_WITH_LIMITS = """
import gc, resource, sys
from pathlib import Path
from daq.lab.errors import Failure
from daq.spreadsheets.writer import write_sheet
for rows, room_bytes in (1, 0), (1, 100), (1, 2000), (1, 4000), (2000, 4000), (2000, 100_000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (room_bytes, resource.RLIM_INFINITY))
    try:
        write_sheet(Path(sys.argv[1]), ["tank"], [["x" * 5000 if rows == 1 else "y" * 99]] * rows)
    except OSError as error:
        print(Failure.from_error(error).exit_code, Failure.from_error(error).message)
    gc.collect()
"""


def fail_as_full(*_, **__):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@needs_size_limit
@pytest.mark.parametrize("name", ["tanks.xlsx", "tanks.csv"])
def test_write_to_a_full_disk_is_reported_and_keeps_the_old_file(tmp_path, name):
    (folder := tmp_path / "out").mkdir()
    (path := folder / name).write_text("the earlier file")
    done = subprocess.run(
        [sys.executable, "-B", "-c", WRITE_WITH_LIMITS, path],
        capture_output=True,
        text=True,
        check=True,
        env=os.environ | {"TMPDIR": str(folder)},
    )
    expected = f"4 {path} could not be written, because the disk is full"
    assert [line[: len(expected)] for line in done.stdout.splitlines()] == [expected] * 6
    assert (done.stderr, list(folder.iterdir())) == ("", [path])
    assert path.read_text() == "the earlier file"


@needs_size_limit
def test_xlsx_export_to_a_full_disk_exits_with_code_4(sheet_lab, tmp_path):
    import resource

    export = ["export", "audit", "--output", tmp_path / "audit.xlsx", "--lab", sheet_lab, "--json"]
    done = subprocess.run(
        [sys.executable, "-B", "-m", "daq", *export],
        capture_output=True,
        text=True,
        check=False,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000)),
    )
    assert (done.returncode, "Traceback" in done.stderr) == (4, False)
    assert "audit.xlsx could not be written" in json.loads(done.stdout)["error"]["message"]


def test_a_disk_with_no_room_for_a_new_file_is_a_storage_fault(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", fail_as_full)
        with pytest.raises(OSError, match=r"tanks\.csv") as caught:
            write_sheet(tmp_path / "tanks.csv", ["tank"], [])
    assert Failure.from_error(caught.value).exit_code == 4


def test_a_workbook_is_not_called_damaged_when_the_temporary_disk_is_full(monkeypatch):
    upload = Upload("tanks.xlsx", workbook(["tank"], ["T-1"]))
    monkeypatch.setattr(tempfile.SpooledTemporaryFile, "write", fail_as_full)
    with pytest.raises(OSError, match=os.strerror(errno.ENOSPC)):
        read_sheet(upload, [Column("tank")])
