"""The equipment list and the to-do list name a pycnometer whose calibration requires review."""

import re

import pytest

from tests.operator_actions import calibrate, measure, open_finding_severities
from tests.web.conftest import client as client
from tests.web.conftest import serve as serve


@pytest.fixture
def calibrated(cli, sheet_lab):
    cli("equipment", "add", "W-50", "--kind", "check-weight", "--nominal-g", "50")
    cli("qc", "check", "W-50", "--value", "50.0001")
    calibrate(cli, "P-101")


def pycnometer_status(cli):
    view = cli("equipment", "show", "P-101", "--json").json
    advice = [task for task in cli("status", "--json").json["next"] if task["name"] == "P-101"]
    return view["state"], bool(view["recalibration_reason"]), [task["command"] for task in advice]


def test_valid_calibration_gets_no_advice(cli, calibrated):
    cli("qc", "check", "W-50", "--value", "50.0002")
    assert pycnometer_status(cli) == ("ready", False, [])


def test_a_recalibration_is_advised_and_clears_the_advice(cli, calibrated, client):
    cli("qc", "check", "W-50", "--value", "50.0150", expect=1)
    cli("qc", "check", "W-50", "--value", "50.0001")
    assert pycnometer_status(cli) == ("due", True, ["pycnolab calibrate P-101"])
    assert "needs recalibration" in cli("equipment", "list").out
    for path in ("/", "/equipment"):
        assert "Recalibrate P-101" in client.get(path).text
    calibrate(cli, "P-101")
    assert pycnometer_status(cli) == ("ready", False, [])
    assert open_finding_severities(measure(cli)) == {}


def test_the_bench_page_warns_before_a_sample_is_weighed(cli, calibrated, client):
    cli("qc", "check", "W-50", "--value", "50.0150", expect=1)
    cli("qc", "check", "W-50", "--value", "50.0001")
    calibrate(cli, "P-102")
    cli("sample", "add", "S-1", "--product", "toluene")
    options = re.findall(r'<option value="pycnometer:[^>]*>([^<]*)<', client.get("/").text)
    assert options == ["P-102", "P-101 (needs recalibration)"] * 2  # the work list and the form
    for name, is_warned in (("P-102", False), ("P-101", True)):
        cli("measure", "S-1", "--product", "toluene", "--pycnometer", name, "--json")
        assert ("this result will require review" in client.get("/").text) == is_warned
