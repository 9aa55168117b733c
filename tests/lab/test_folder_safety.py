"""The warning about a lab on a network share or in a synchronised folder."""

import os

import pytest

from daq.lab import file_system

needs_mount_table = pytest.mark.skipif(os.name != "posix", reason="Windows has no mount table")


def storage_warnings(cli, folder):
    at_start = cli("init", "--lab", folder).err
    items = cli("status", "--lab", folder, "--json").json["next"]
    listed = [item["text"] for item in items if item["about"] == "records"]
    assert at_start == "".join(f"Warning: {text}\n" for text in listed)
    return " ".join(listed)


@needs_mount_table
@pytest.mark.parametrize(
    ("mounts", "is_network"),
    [
        (["server:/labs {drive} nfs4 rw 0 0"], True),
        (["systemd-1 {drive} autofs rw 0 0", "//server/labs {drive} cifs rw 0 0"], True),
        (["C: {drive} 9p rw,aname=drvfs;path=C: 0 0"], True),
        (["server:/labs {drive} nfs4 rw 0 0", "/dev/sdb1 {drive}/lab ext4 rw 0 0"], False),
        (["server:/labs {drive}/la nfs4 rw 0 0"], False),
        (["none {drive} 9p rw 0 0"], False),
    ],
)
def test_a_network_share_is_found_in_the_mount_table(
    cli, tmp_path, monkeypatch, mounts, is_network
):
    drive = tmp_path.resolve() / "lab drive"
    table = "\n".join(["/dev/sda1 / ext4 rw 0 0", *mounts, ""])
    (tmp_path / "mounts").write_text(table.format(drive=str(drive).replace(" ", r"\040")))
    monkeypatch.setattr(file_system, "_MOUNT_TABLE", tmp_path / "mounts")
    assert ("network share" in storage_warnings(cli, drive / "lab")) == is_network


@pytest.mark.parametrize(
    ("parent", "marker", "program"),
    [
        ("OneDrive - Harbour Ltd/Documents", None, "OneDrive"),
        ("My Drive", None, "Google Drive"),
        ("work", ".dropbox.cache", "Dropbox"),
        ("work", ".stfolder", "Syncthing"),
        ("home", ".dropbox", None),  # Dropbox's settings, beside the folder that it synchronises
        ("Dropbox samples", None, None),
    ],
)
def test_a_synchronised_folder_is_found_by_name_or_marker(tmp_path, parent, marker, program):
    (tmp_path / parent / "lab").mkdir(parents=True)
    if marker:
        (tmp_path / parent / marker).mkdir()
    assert file_system.synchronising_program(tmp_path / parent / "lab") == program


def test_moving_the_lab_out_of_a_synchronised_folder_clears_the_warning(cli, tmp_path):
    assert "synchronised by Dropbox" in storage_warnings(cli, tmp_path / "Dropbox" / "lab")
    assert storage_warnings(cli, (tmp_path / "Dropbox" / "lab").rename(tmp_path / "local")) == ""
