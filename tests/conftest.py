"""Fixtures that all tests share: lab folders, the command line, the clock and simulated labs."""

import json
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import pytest
import time_machine
from hypothesis import settings
from pypdf import PdfReader

from daq.cli.main import main
from daq.lab.folder import RECORDS, Lab
from daq.simulated_lab import create_simulated_lab

pytest_plugins = ["tests.shortcuts"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Start with the slow tests of the web interface, so that no worker is left with them."""
    items.sort(key=lambda item: item.path.parent.name != "web")


@pytest.fixture(scope="session")
def reference():
    """The folder of outside test cases, which may not be copied into the project."""
    folder = Path(__file__).parents[2] / "shared" / "reference"
    if not folder.is_dir():
        pytest.skip("the outside test cases (../shared/reference) are not here")
    return folder


@pytest.fixture(scope="session")
def metrology_cases(reference):
    cases = json.loads((reference / "metrology-cases.json").read_text("utf-8"))["cases"]
    return {case["id"]: case for case in cases}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Give each test its own lab folder, so that no test can change a real lab."""
    monkeypatch.setenv("PYCNOLAB_LAB", str(tmp_path / "lab"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))  # where ports are handed over
    monkeypatch.setenv("PYCNOLAB_OPERATOR", "analyst")
    return tmp_path / "lab"


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Run a command in this process, and check its exit code (None accepts any)."""

    def run(*arguments, expect=0):
        capsys.readouterr()
        code = main([str(argument) for argument in arguments])
        outcome = Outcome(code, *capsys.readouterr())
        assert expect in (None, code), f"exit {code}\n{outcome.out}\n{outcome.err}"
        return outcome

    return run


@pytest.fixture(scope="session")
def bench_sheet():
    """Return a computed spreadsheet: P-101 and P-102 pass, and P-103 has a non-uniform bore."""
    return Path(__file__).parent / "data" / "bench-sheet.csv"


@pytest.fixture(scope="session")
def built():
    """Cache the files of each lab that a fixture has built. Copying is ten times faster."""
    return {}


@pytest.fixture
def build(built, folder):
    """Return a function that brings the lab to a named state, from the cache if possible."""

    def bring_to(state, work):
        key = state, time_machine.escape_hatch.is_travelling() and datetime.now(UTC).date()
        if key in built:
            (folder / "certificates").mkdir(parents=True, exist_ok=True)
            for name, content in built[key].items():
                (folder / name).write_bytes(content)
        else:
            work()
            built[key] = {
                path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()
            }
        return folder

    return bring_to


@pytest.fixture(scope="session")
def empty_tables(tmp_path_factory):
    with Lab.create(tmp_path_factory.mktemp("empty"), "analyst") as lab:
        pass
    return (lab.folder / RECORDS).read_bytes()


@pytest.fixture
def migrated(folder, empty_tables):
    """Return a folder with an empty database, so that creating a lab runs no migration."""
    folder.mkdir(exist_ok=True)
    (folder / RECORDS).write_bytes(empty_tables)
    return folder


@pytest.fixture
def manual_lab(cli, folder, build):
    """Return an empty lab with manual instruments, no waits, and calibrations that never expire."""
    folder.mkdir()
    (folder / "lab.toml").write_text(
        '[lab]\nname = "Harbour Laboratory"\n'
        '[instruments.balance]\nprotocol = "manual"\n'
        '[instruments.thermometer]\nprotocol = "manual"\n'
        "[procedure]\nbalance_wait_s = 0\ncalibration_interval_days = 36500\n"
    )
    return build("manual", lambda: cli("init"))


@pytest.fixture
def sheet_lab(cli, manual_lab, bench_sheet, build):
    """Return the manual lab with the bench spreadsheet imported."""
    return build("sheet", lambda: cli("import", bench_sheet))


@pytest.fixture
def clock():
    """Set the clock to noon on the day after the spreadsheet's last date. `move_to` changes it."""
    with time_machine.travel("2026-03-18 12:00 +0000") as traveller:
        yield traveller


@pytest.fixture
def march_lab(clock, sheet_lab):
    """Return the spreadsheet's lab, on the day after the spreadsheet's last date."""
    return sheet_lab


@pytest.fixture
def pages():
    """Return a function that extracts the text of each page of a PDF, as one line per page."""
    return lambda path: [" ".join(page.extract_text().split()) for page in PdfReader(path).pages]


@pytest.fixture
def stage(migrated):
    """Yield a simulated operator in a lab with simulated instruments and calibrated equipment."""
    with create_simulated_lab(migrated, "analyst", settling_s=0) as simulated:
        yield simulated
