"""A justification that release 1.1.0 stored remains valid when a finding's wording changes."""

from dataclasses import replace
from pathlib import Path

import pytest

from daq.documents.certificates import register
from daq.lab.folder import Lab
from db.schema import JustificationRow
from tests.operator_actions import finding_message, open_finding_severities

RELEASED_LAB = Path(__file__).parents[1] / "data" / "lab-format-0002.zip"
CODE = "name-used-again"


@pytest.fixture(autouse=True, params=["present wording", "another wording"])
def _released_lab(request, cli, folder, monkeypatch):
    """Restore the lab, whose certificate C-2 was issued with one justified warning."""
    cli("restore", RELEASED_LAB)
    if request.param == "another wording":
        derive = register.findings_about

        def reworded(*arguments):
            return [
                replace(finding, fact="Ein Befund.", advice="") for finding in derive(*arguments)
            ]

        monkeypatch.setattr(register, derive.__name__, reworded)


def show_certificate(cli):
    return cli("certificate", "show", "C-2", "--json").json


def test_a_reworded_finding_is_still_justified(cli, folder):
    with Lab.open(folder, "analyst") as lab, lab.reading() as records:
        stored = records.last(JustificationRow)
    certificate = show_certificate(cli)
    assert (stored.code, open_finding_severities(certificate)) == (CODE, {CODE: "ask"})
    assert stored.finding not in finding_message(certificate, CODE)
    assert stored.reason in finding_message(certificate, CODE)
    assert certificate["state"] == "valid"
    assert stored.finding in str(cli("trace", "C-2", "--json").json)


def test_the_justification_does_not_cover_another_finding(cli):
    cli("equipment", "withdraw", "P-102", "--reason", "chipped")
    certificate = show_certificate(cli)
    assert open_finding_severities(certificate) == {CODE: "ask", "equipment-withdrawn": "ask"}
    assert certificate["state"] == "questioned"
