"""Test that the manual's commands work and that its links and cited files exist."""

import doctest
import json
import re
import shlex
import shutil
from decimal import Decimal
from pathlib import Path

import pytest

from daq.lab.folder import Lab
from db import schema
from drivers.sim.server import Simulator
from tests import reference_pages
from tests.web.serving import client_of

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
for_every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
USERS_FILES = {
    "tanks.csv": "product,temperature,base,volume,density\nPX,31.7C,15C,35129L,0.8646",
    "densities.csv": "Temperature (°C),Density\n10,0.8891\n20,0.8805\n30,0.8719\n40,0.8632",
    "composition.csv": "Component,Volume (%)\nbenzene,40\ntoluene,60",
}


def lines(page, start):
    return re.findall(f"^{start}(.*)$", page.read_text("utf-8"), re.M)


def run(cli, line):
    command, _, target = line.partition(" > ")
    output = cli(*shlex.split(command)).out
    if target:
        Path(target).write_text(output)


@for_every_page
def test_the_commands_run_in_order_in_a_new_lab(page, cli, tmp_path, monkeypatch, migrated):
    monkeypatch.chdir(tmp_path)
    for variable in ("PYCNOLAB_PASSWORD", "PYCNOLAB_NEW_PASSWORD"):
        monkeypatch.setenv(variable, "correct horse battery")
    shutil.copytree(ROOT / "tests" / "data", "tests/data")
    for name, content in USERS_FILES.items():
        Path(name).write_text(content, "utf-8")
    cli("init")
    for line in lines(page, r"\$ pycnolab "):
        run(cli, line)
    for command in lines(page, "pycnolab (?=[a-z]+(?: -|$)|simulate)"):  # these need a port
        assert "Usage" in cli(*shlex.split(command), "--help").out
    assert cli("verify", "--json").json["ok"]


def test_the_apis_example_runs(sheet_lab):
    with Lab.open(sheet_lab, "analyst") as lab, client_of(lab) as client:
        for request in lines(ROOT / "docs" / "api.md", "(?=GET |POST )"):
            method, path, *body = request.split(" ", 2)
            answer = client.request(method, path, json=json.loads(*body) if body else None)
            assert answer.is_success, answer.text
            if path == "/api/vcf":
                weighed = answer.json()
    assert weighed["certificate"] == "C-000001"


@pytest.mark.filterwarnings("ignore:SIMULATED")
def test_the_python_examples_run(cli, tmp_path, monkeypatch):
    page = ROOT / "docs" / "python.md"
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "tests" / "data", "tests/data")
    for line in lines(page, "pycnolab (?=.*--lab)"):
        run(cli, line)
    with Simulator("mt-sics", Decimal("28.5826")) as balance:
        text = page.read_text("utf-8").replace("COM3", balance.port).replace("\n```", "\n\n")
        examples = doctest.DocTestParser().get_doctest(text, {}, page.name, None, 0)
        failed, tried = doctest.DocTestRunner(False, False, doctest.ELLIPSIS).run(examples)
    assert (failed, tried) == (0, text.count(">>> "))


@for_every_page
def test_every_link_has_a_target(page):
    for target, heading in re.findall(
        r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if heading:
            titles = (re.sub(r"[^\w -]", "", title.lower()) for title in lines(path, "#+ "))
            assert heading in [title.replace(" ", "-") for title in titles]


def test_every_table_and_every_restored_cell_is_listed():
    assert set(schema.metadata.tables) <= set(
        re.findall(r"`(\w+)`", (ROOT / "docs" / "records.md").read_text("utf-8"))
    )
    rows = (row.split(" | ") for row in lines(ROOT / "docs" / "method.md", r"\| (?=M\d)"))
    listed = {(name, at) for name, cells in rows for at in cells.strip(" |").split(", ")}
    restored = {
        (", ".join([path.stem[-2:].upper(), *cells[:-3]]), cells[-3])
        for path in (ROOT / "daq" / "methods" / "tables").glob("*.csv")
        for cells in (row.split(",") for row in lines(path, "(?=.*restored)"))
    }
    assert (listed, len(listed)) == (restored, 23)


def test_the_generated_pages_are_up_to_date():
    for path, text in reference_pages.generate().items():
        assert path.read_text("utf-8") == text, "Run: python -m tests.reference_pages"


def test_the_contents_page_links_to_every_page():
    linked = set(re.findall(r"\((\S+\.md)", (ROOT / "docs" / "index.md").read_text("utf-8")))
    assert linked == {page.name for page in PAGES} - {"README.md", "index.md"}


def test_ci_runs_the_readmes_test_command():
    (command,) = lines(ROOT / "README.md", "(?=python3 .*pytest)")
    assert command in (ROOT / ".ci" / "run").read_text().splitlines()


def test_every_cited_file_exists():
    sources = [
        path for folder in ("daq", "db", "drivers") for path in (ROOT / folder).rglob("*.py")
    ]
    cited = {
        name
        for path in (*PAGES, *sources)
        for name in re.findall(r"(?<![\w./-])\w+/[\w/-]+\.(?:py|md)\b", path.read_text("utf-8"))
    } - {
        "daq/procedures/tester.py",
        "daq/methods/tester.py",
        "drivers/protocols/acme.py",
    }  # which the reader writes
    assert len(cited) > 20
    assert [n for n in cited if not ((ROOT / n).exists() or (ROOT / "daq" / n).exists())] == []
