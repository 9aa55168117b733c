"""Which lab may write to the LIMS and backup folders, and the clean-up after a crash."""

import os
import shutil
import socket
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import pytest

from daq.accounts import accounts
from daq.accounts.accounts import Role
from daq.audit import schedule
from daq.audit.temporary_folders import remove_abandoned, temporary_paths_in
from daq.lab import last_backup, location
from daq.lab.folder import Lab
from daq.lab.settings_file import load_settings
from daq.lims import outbox
from db.store import Store
from tests.lims.test_outbox import file_summaries
from tests.lims.test_outbox import issued as issued
from tests.lims.test_outbox import share as share
from tests.web.serving import ADMIN, PASSWORD, client_of, hidden, log_in, wait_until

needs_links = pytest.mark.skipif(os.name != "posix", reason="Windows lets few users make links")
CONFIRM = "pycnolab confirm-live"
WITHDRAW = ("certificate", "withdraw", "C-1", "--reason", "wrong tank")
WITHDRAWN = [("1", "withdrawn", "")]


def configure(folder, lims=None, backups=None):
    text = (folder / "lab.toml").read_text("utf-8").partition("\n[lims]")[0] + "\n[lims]\n"
    text += f"outbox = '{lims}'\n" if lims else ""
    text += f"[backups]\nfolder = '{backups}'\n" if backups else ""
    (folder / "lab.toml").write_text(text, "utf-8")


def run_schedule(folder):
    with Lab.open(folder, "analyst") as lab:
        schedule.back_up_if_due(lab, lab.settings.backups, lambda *_: None)


@pytest.fixture
def to_do(cli, folder):
    """Return the to-do items about the LIMS and the records, as text followed by the command."""

    def items(lab=folder):
        found = cli("status", "--lab", lab, "--json").json["next"]
        wanted = (item for item in found if item["about"] in ("lims", "records"))
        return " ".join(f"{item['text']} [{item['command']}]" for item in wanted)

    return items


@pytest.fixture
def disk(tmp_path):
    (tmp_path / "disk").mkdir()
    return tmp_path / "disk"


@pytest.fixture
def live_lab(cli, issued, share, disk):
    configure(issued, share, disk / "backups")
    cli("status")
    return issued


def test_a_copy_writes_nothing_outside_and_the_original_is_unaffected(
    cli, live_lab, share, disk, tmp_path, to_do
):
    copy = shutil.copytree(live_lab, tmp_path / "copy")
    assert CONFIRM in cli("certificate", "issue", "TK-402", "--lab", copy).err
    cli("lims", "write", "C-1", "--lab", copy, expect=2)
    run_schedule(copy)
    cli("backup", tmp_path / "of-the-copy.zip", "--lab", copy)
    assert (list(share.iterdir()), list(disk.iterdir())) == ([], [])
    assert f"[{CONFIRM}]" in to_do(copy)
    assert last_backup.last_backup(live_lab).made_at is None

    cli(*WITHDRAW)
    run_schedule(live_lab)
    assert (file_summaries(share), len(list(disk.glob("backups/*.zip"))), to_do()) == (
        WITHDRAWN,
        1,
        "",
    )


def test_a_moved_lab_writes_pending_files_after_confirmation(
    cli, live_lab, share, disk, tmp_path, to_do
):
    moved = live_lab.rename(tmp_path / "moved")
    cli(*WITHDRAW, "--lab", moved)
    assert file_summaries(share) == []
    answer = cli("confirm-live", "--lab", moved, "--json").json
    assert answer["outside_folders"] == [str(share), str(disk / "backups")]
    run_schedule(moved)
    assert (file_summaries(share), len(list(disk.glob("backups/*.zip"))), to_do(moved)) == (
        WITHDRAWN,
        1,
        "",
    )
    assert not cli("confirm-live", "--lab", moved, "--json").json["changed"]
    assert "Confirmed as the live lab" in cli("export", "audit", "--lab", moved).out
    assert cli("verify", "--lab", moved, "--json").json["ok"]


@pytest.mark.parametrize("name", ["trial", "lab"])
def test_a_restored_lab_sends_no_valid_result_after_a_withdrawal(
    cli, live_lab, share, tmp_path, name
):
    cli("backup", tmp_path / "monday.zip")
    cli(*WITHDRAW)
    shutil.rmtree(live_lab)
    restored = cli("restore", tmp_path / "monday.zip", "--lab", tmp_path / name, "--json").json
    assert CONFIRM in restored["warnings"][-1]
    cli("lims", "write", "C-1", "--lab", tmp_path / name, expect=2)
    assert file_summaries(share) == WITHDRAWN
    cli("confirm-live", "--lab", tmp_path / name)
    assert cli("lims", "write", "C-1", "--lab", tmp_path / name, "--json").json["files"]


@pytest.mark.parametrize(
    ("module", "function"), [(socket, "gethostname"), (location, "_machine_id")]
)
def test_the_same_path_on_another_computer_is_a_copy(
    cli, live_lab, share, monkeypatch, module, function
):
    if function == "_machine_id" and location._machine_id() is None:
        pytest.skip("this system has no machine ID")
    with monkeypatch.context() as other_computer:
        other_computer.setattr(module, function, lambda: "another")
        cli(*WITHDRAW)
        assert file_summaries(share) == []
    cli("status")
    assert file_summaries(share) == WITHDRAWN


def test_an_old_copy_at_the_original_path_is_detected(live_lab, tmp_path, to_do):
    if location.stable_inode(live_lab) is None:
        pytest.skip("this file system has no stable file numbers")
    copy = shutil.copytree(live_lab, tmp_path / "copy")
    live_lab.rename(tmp_path / "aside")
    copy.rename(live_lab)
    assert CONFIRM in to_do()


def test_a_copy_without_hidden_files_is_detected(live_lab, tmp_path, to_do):
    copy = shutil.copytree(live_lab, tmp_path / "copy", ignore=shutil.ignore_patterns(".*"))
    assert CONFIRM in to_do(copy)


def test_a_lab_with_no_recorded_location_is_live_where_it_is(cli, issued, share, to_do):
    shutil.rmtree(
        issued / location.STATE_FOLDER, ignore_errors=True
    )  # as release 1.1.0 leaves a lab
    configure(issued, share)
    cli(*WITHDRAW)
    assert (file_summaries(share), to_do()) == (WITHDRAWN, "")


@needs_links
def test_another_path_to_the_same_lab_is_not_a_copy(cli, live_lab, share, tmp_path, monkeypatch):
    (tmp_path / "shortcut").symlink_to(live_lab)
    monkeypatch.chdir(tmp_path)
    cli(*WITHDRAW, "--lab", "share/../shortcut")
    assert file_summaries(share) == WITHDRAWN


@pytest.mark.parametrize("setting", ["../share", pytest.param("link", marks=needs_links)])
def test_a_relative_path_that_leaves_the_lab_is_outside(cli, issued, share, tmp_path, setting):
    if setting == "link":
        (issued / "link").symlink_to(share)
    configure(issued, setting)
    cli("status")
    cli(*WITHDRAW, "--lab", shutil.copytree(issued, tmp_path / "copy", symlinks=True))
    assert file_summaries(share) == []
    cli(*WITHDRAW)
    assert file_summaries(share) == WITHDRAWN


@needs_links
def test_a_copy_issues_no_certificate_into_a_linked_folder(cli, issued, tmp_path):
    archive = (issued / "certificates").rename(tmp_path / "archive")
    (issued / "certificates").symlink_to(archive)
    cli("status")
    copy = shutil.copytree(issued, tmp_path / "copy", symlinks=True)
    assert CONFIRM in cli("certificate", "issue", "TK-402", "--lab", copy, expect=2).err
    assert not (archive / "C-000002.pdf").exists()
    cli("certificate", "issue", "TK-402")
    assert (archive / "C-000002.pdf").exists()


def test_a_copy_with_only_its_own_folders_needs_no_confirmation(cli, issued, tmp_path, to_do):
    configure(issued, "outbox", "backups")
    cli("status")
    copy = shutil.copytree(issued, tmp_path / "copy")
    cli(*WITHDRAW, "--lab", copy)
    run_schedule(copy)
    assert (file_summaries(copy / "outbox"), file_summaries(issued / "outbox"), to_do(copy)) == (
        WITHDRAWN,
        [],
        "",
    )
    assert len(list(copy.glob("backups/*.zip"))) == 1


def test_a_read_only_lab_makes_no_scheduled_backup_and_gains_no_file(live_lab, disk, to_do):
    shutil.rmtree(live_lab / location.STATE_FOLDER)
    (live_lab / "records.sqlite").chmod(0o444)
    run_schedule(live_lab)
    assert (list(disk.iterdir()), to_do(), location.is_recorded(live_lab)) == ([], "", False)


def test_only_an_administrator_confirms_and_the_server_then_writes(
    cli, live_lab, share, disk, tmp_path, monkeypatch
):
    with Lab.open(live_lab, "analyst") as lab:
        accounts.add_account(lab, accounts.AddAccountRequest(name="administrator"), PASSWORD, None)
        accounts.add_account(
            lab, accounts.AddAccountRequest(name="reviewer", role=Role.REVIEWER), PASSWORD, ADMIN
        )
    copy = shutil.copytree(live_lab, tmp_path / "copy")
    monkeypatch.setenv("PYCNOLAB_PASSWORD", PASSWORD)
    cli(*WITHDRAW, "--lab", copy, "--operator", "reviewer")
    cli("confirm-live", "--lab", copy, "--operator", "reviewer", expect=2)
    with Lab.open(copy, "analyst") as lab, client_of(lab) as client:
        client.follow_redirects = True

        def confirm(password):
            return client.post("/settings/folders/confirm", data={"password": password})

        log_in(client, "reviewer")
        assert confirm(PASSWORD).status_code == 403
        log_in(client, "administrator")
        assert confirm("wrong").status_code == 403
        for page in ("/", "/lims", "/records", "/settings/lims", "/settings/folders"):
            assert "was copied or moved" in client.get(page).text
        assert (list(share.iterdir()), list(disk.iterdir())) == ([], [])
        assert "was copied or moved" not in confirm(PASSWORD).text
        wait_until(lambda: file_summaries(share) == WITHDRAWN and any(disk.glob("backups/*.zip")))


def test_the_backup_folder_is_created_only_the_first_time(issued, disk, clock, tmp_path, to_do):
    configure(issued, backups=disk / "backups")
    run_schedule(issued)
    assert (len(list(disk.glob("backups/*.zip"))), to_do()) == (1, "")
    (disk / "backups").rename(tmp_path / "unmounted")
    run_schedule(issued)
    assert (list(disk.iterdir()), "was not found" in to_do()) == ([], True)
    (tmp_path / "unmounted").rename(disk / "backups")
    run_schedule(issued)
    assert to_do() == ""

    shutil.rmtree(disk / "backups")
    (disk / "backups").mkdir()  # as advised for a new disk
    run_schedule(issued)
    assert len(list(disk.glob("backups/*.zip"))) == 1
    assert "earlier backups are no longer" in to_do()
    clock.shift(timedelta(hours=25))
    run_schedule(issued)
    assert to_do() == ""


def test_a_backup_folder_that_is_itself_the_mount_point(issued, disk, clock, monkeypatch, to_do):
    configure(issued, backups=disk)
    is_mount = os.path.ismount
    with monkeypatch.context() as mounted:  # mounting needs privileges
        mounted.setattr(os.path, "ismount", lambda path: Path(path) == disk or is_mount(path))
        run_schedule(issued)
    (backup,) = disk.iterdir()
    backup.unlink()
    clock.shift(timedelta(hours=25))
    run_schedule(issued)
    assert (list(disk.iterdir()), "is not mounted" in to_do()) == ([], True)


def test_an_upgraded_lab_does_not_fill_an_empty_mount_point(issued, disk, to_do):
    configure(issued, backups=disk / "backups")
    from_1_1_0 = '{"made_at":"2026-03-17T12:00:00Z","head_seq":5,"failure":null}'
    (issued / "last-backup.json").write_text(from_1_1_0)
    run_schedule(issued)
    assert (list(disk.iterdir()), "was not found" in to_do()) == ([], True)


def test_the_pages_reject_a_folder_that_overlaps_a_lab(issued, share, disk, tmp_path, serve):
    other = tmp_path / "other"
    with Lab.create(other, "analyst"):
        pass
    (issued / "keys" / "old").mkdir()
    unsafe = [issued / "keys", issued, "..", "../lab/certificates", "keys/old", tmp_path.anchor]
    unsafe += [other, other / "certificates", location.STATE_FOLDER]
    if os.name == "posix":
        (tmp_path / "link").symlink_to(issued / "keys")
        unsafe.append(tmp_path / "link")
    client, before = serve(), (issued / "lab.toml").read_bytes()

    def save(page, **fields):
        return client.post(page, data=hidden(client.get(page), page) | fields).status_code

    for path in map(str, unsafe):
        assert save("/settings/lims", outbox=path) == 400, path
        assert save("/settings/folders", folder=path) == 400, path
    assert (issued / "lab.toml").read_bytes() == before
    assert save("/settings/lims", outbox=str(share)) == 303
    assert save("/settings/folders", folder=str(share / "backups")) == 400
    assert save("/settings/folders", folder=str(disk), keep="3") == 303
    assert save("/settings/lims", outbox=str(disk)) == 400
    assert save("/settings/lims", outbox="keys-for-lims") == 303
    assert load_settings(issued).backups.keep == 3


@pytest.mark.parametrize(
    "setting", ["{lab}/keys", "{lab}", "..", pytest.param("link", marks=needs_links)]
)
def test_a_lab_with_an_unsafe_folder_opens_but_writes_nothing_there(
    cli, issued, share, disk, tmp_path, to_do, setting
):
    if setting == "link":
        (issued / "link").symlink_to(issued / "keys")
    configure(issued, *[setting.format(lab=issued)] * 2)
    cli(*WITHDRAW)
    cli("lims", "write", expect=2)
    run_schedule(issued)
    assert [path for path in tmp_path.rglob("*") if path.suffix in (".csv", ".zip", ".part")] == []
    assert to_do().count("cannot be used") == 2
    configure(issued, share, disk)
    cli("lims", "write")
    run_schedule(issued)
    assert (file_summaries(share), len(list(disk.iterdir())), to_do()) == (WITHDRAWN, 1, "")


def test_the_server_removes_the_temporary_files_of_a_killed_process(
    cli, issued, share, disk, serve
):
    configure(issued, share, disk)
    cli("status")
    run_schedule(issued)
    kept = {*disk.iterdir(), disk / ".pycnolab-my_notes", share / "other.part"}
    (disk / ".pycnolab-my_notes").mkdir()
    (disk / ".pycnolab-my_notes" / "note.txt").write_text("not pycnolab's")
    (share / "other.part").write_text("not pycnolab's")
    (disk / ".pycnolab-of_1_1_0" / "lab").mkdir(parents=True)
    script = Path(__file__).with_name("killed_while_writing.py")
    killed = subprocess.run([sys.executable, script, issued, disk], check=False)
    assert killed.returncode == 9
    assert any(disk.glob(".pycnolab-*/lab/records.sqlite"))
    assert any(share.glob(".pycnolab-*.part"))
    serve()
    wait_until(lambda: {*disk.iterdir(), *share.iterdir()} == kept)


def test_a_backup_in_progress_is_not_removed(disk):
    with temporary_paths_in(disk) as (copy, _):
        copy.mkdir()
        remove_abandoned(disk)
        assert copy.is_dir()
    assert list(disk.iterdir()) == []


def test_a_draft_is_not_removed_before_or_after_it_is_recorded(cli, live_lab, share, monkeypatch):
    writing, rename = Store.writing, Path.rename
    with Lab.open(live_lab, "analyst") as other_process:

        def after_clean_up(function):
            def call(*arguments):
                outbox.remove_abandoned_drafts(other_process)
                return function(*arguments)

            return call

        monkeypatch.setattr(Store, "writing", after_clean_up(writing))
        monkeypatch.setattr(Path, "rename", after_clean_up(rename))
        cli(*WITHDRAW)
    assert file_summaries(share) == WITHDRAWN
