"""The manual's instructions for a service, and the version bounds of libraries."""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from configparser import ConfigParser
from importlib.metadata import version
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]


def recipe(language):
    manual = (ROOT / "docs" / "administrator.md").read_text("utf-8")
    section = manual.partition("## Run pycnolab as a service")[2]
    return re.search(f"```{language}\n(.*?)```", section, re.S)[1]


def test_the_systemd_unit_waits_for_the_lab_folder_and_creates_no_lab(cli, tmp_path):
    unit = ConfigParser()
    unit.read_string(recipe("ini"))
    _, *arguments, lab_folder = shlex.split(unit["Service"]["ExecStart"])
    assert unit["Unit"]["RequiresMountsFor"] == lab_folder
    (mount_point := tmp_path / "unmounted").mkdir()
    assert "no new lab was created" in cli(*arguments, mount_point, expect=2).err
    assert not any(mount_point.iterdir())


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_accepts_the_unit(tmp_path):
    unit = tmp_path / "pycnolab.service"
    unit.write_text(re.sub(r"ExecStart=\S+", f"ExecStart={sys.executable}", recipe("ini")))
    result = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert (result.returncode, "pycnolab.service" in result.stderr) == (0, False), result.stderr


def test_the_windows_task_starts_at_once_and_runs_on_battery():
    commands = recipe("powershell").replace("`\n", "").splitlines()
    (settings,) = (command for command in commands if "New-ScheduledTaskSettingsSet" in command)
    assert {"-AllowStartIfOnBatteries", "-DontStopIfGoingOnBatteries"} <= set(settings.split())
    assert "serve --existing" in commands[0]
    assert commands[-1] == "Start-ScheduledTask pycnolab"


@pytest.mark.parametrize("name", ["pyhanko", "sqlalchemy", "xlrd"])
def test_a_library_whose_private_interface_is_used_is_limited_to_the_tested_series(name):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    allowed = {item.name: item.specifier for item in map(Requirement, project["dependencies"])}
    major, minor, *_ = map(int, version(name).split("."))
    assert version(name) in allowed[name]
    assert f"{major}.{minor + 1}" not in allowed[name]
