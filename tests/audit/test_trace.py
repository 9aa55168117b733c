"""The trace and the audit trail include the records of every procedure."""

from pathlib import Path
from zipfile import ZipFile

import pytest

from daq.lab.folder import Lab
from daq.lims import audit_trail
from daq.procedures import RESULT_TABLES
from db.schema import RunRow
from tests.operator_actions import edit_settings, measure

DATA = Path(__file__).parents[1] / "data"


def nodes_in(node):
    yield node
    for child in node["rests_on"]:
        yield from nodes_in(child)


def trace_nodes(cli, name):
    return list(nodes_in(cli("trace", name, "--json").json))


def last_checks(nodes):
    """Return the checks that are listed directly under an instrument."""
    instruments = (node for node in nodes if node["table"] == "instruments")
    children = (child for instrument in instruments for child in instrument["rests_on"])
    return [child for child in children if child["summary"].startswith("Last checked")]


def test_the_trace_includes_every_declared_result_table(cli, folder):
    cli("restore", DATA / "lab-format-0003.zip")
    with Lab.open(folder, "analyst") as lab, lab.reading() as records:
        runs = list(records.all(RunRow))
    traced = {
        node["table"]
        for run in runs
        for node in cli("trace", f"R-{run.number}", "--json").json["rests_on"]
    }
    assert traced >= {result.table.name for result in RESULT_TABLES}


def test_a_water_check_is_in_the_trace_and_in_the_audit_trail(cli, march_lab):
    edit_settings(march_lab, "[procedure]", '[instruments.meter]\nprotocol = "manual"\n[procedure]')
    cli("qc", "water", "meter", "--value", "0.99821", "--temperature", "20.00")
    cli("measure", "S-1", "--product", "toluene", "--meter", "meter")
    cli("step", "R-13", "--value", "0.86686", "--temperature", "20.00")

    nodes = trace_nodes(cli, "R-13")
    assert [node["record"]["number"] for node in nodes if node["table"] == "runs"] == [13, 12]
    (check,) = last_checks(nodes)
    assert (check["table"], check["summary"].endswith("passed")) == ("water_checks", True)
    with Lab.open(march_lab, "analyst") as lab, lab.reading() as records:
        entries = audit_trail.list_entries(records, "Equipment", 50)
    assert check["record"]["id"] in [entry.seq for entry in entries]


@pytest.mark.parametrize("name", ["pycnometer.pdf", "meter.pdf", "calibration.pdf"])
def test_a_document_of_release_1_1_0_is_traced_without_its_lab(cli, folder, tmp_path, name):
    with ZipFile(DATA / "papers-1.1.0.zip") as documents:
        pdf = documents.extract(name, tmp_path)
    assert "readings" in {node["table"] for node in trace_nodes(cli, pdf)}


def test_the_trace_shows_the_corrected_result_of_the_last_balance_check(cli, march_lab):
    cli("equipment", "add", "W-50", "--kind", "check-weight", "--nominal-g", "50")
    cli("qc", "check", "W-50", "--value", "50.0002")
    cli("correct", "R-12", "--value", "50.0001", "--reason", "mistyped")
    measure(cli)
    pdf = cli("certificate", "issue", "S-1", "--json").json["path"]
    (check,) = last_checks(trace_nodes(cli, "C-1"))
    assert "+0.10 mg" in check["summary"]
    assert last_checks(trace_nodes(cli, pdf)) == []  # a document omits balance checks
