"""Confirming that a sample is meant to be a check liquid, and removing a check liquid."""

import pytest

from daq.cli.command import Invocation
from tests.operator_actions import TOLUENE, measure, measure_sheet_row, open_finding_severities
from tests.web.conftest import client as client
from tests.web.conftest import lab as lab
from tests.web.conftest import serve as serve
from tests.web.serving import PASSWORD, hidden

pytestmark = pytest.mark.usefixtures("sheet_lab")
REMOVE = ("--remove", "--reason", "wrong sample")


def make_liquid(cli, name, density="0.8700"):
    return cli("qc", "liquid", name, "--density", density, "--json").json


def is_listed(cli, name):
    return name in [sample["sample"] for sample in cli("sample", "list", "--json").json["samples"]]


def task_names(cli):
    return [task["name"] for task in cli("status", "--json").json["next"]]


def certificate_state(cli):
    return cli("certificate", "show", "C-1", "--json").json["state"]


def test_removal_restores_the_queue_and_clears_the_findings(cli):
    measure_sheet_row(cli, TOLUENE, "S-0")
    make_liquid(cli, "S-0", "0.8690"), make_liquid(cli, "S-0")
    run = measure(cli)["run"]
    assert "check-liquid-out" in open_finding_severities(cli("show", run, "--json").json)
    assert not is_listed(cli, "S-0")
    cli("qc", "liquid", "S-0", *REMOVE)
    assert open_finding_severities(cli("show", run, "--json").json) == {}
    assert is_listed(cli, "S-0")
    assert "S-0" in task_names(cli)
    cli("qc", "history", "S-0", expect=2)
    cli("qc", "liquid", "S-0", *REMOVE, expect=2)
    make_liquid(cli, "S-0", "0.86682")
    assert len(cli("qc", "history", "S-0", "--json").json["charts"]) == 1
    cli("verify")


def test_removed_misspelt_liquid_is_not_on_the_to_do_list(cli):
    make_liquid(cli, "tolune")
    cli("qc", "liquid", "tolune", *REMOVE)
    assert "tolune" not in task_names(cli)


def test_a_renamed_check_liquid_can_be_removed(cli):
    make_liquid(cli, "tolune")
    cli("sample", "correct", "tolune", "--name", "toluene", "--reason", "misspelt")
    cli("qc", "liquid", "toluene", *REMOVE)
    cli("qc", "history", "toluene", expect=2)


@pytest.mark.parametrize("flags", [(), ("--remove",), (*REMOVE, "--density", "0.87")])
def test_incomplete_or_mixed_flags_are_rejected(cli, flags):
    make_liquid(cli, "QC-1")
    cli("qc", "liquid", "QC-1", *flags, expect=2)
    cli("qc", "history", "QC-1")


def test_json_output_warns_only_if_the_sample_may_be_a_mistake(cli):
    cli("sample", "add", "TK-401", "--customer", "Acme")
    cli("certificate", "issue", "TK-402")
    assert make_liquid(cli, "QC-1")["warnings"] == make_liquid(cli, "QC-2")["warnings"] == []
    assert "QC-1" in make_liquid(cli, "qc 1")["warnings"][0]
    assert "Acme" in make_liquid(cli, "TK-401")["warnings"][0]
    assert "certificate" in make_liquid(cli, "TK-402")["warnings"][0]
    assert make_liquid(cli, "TK-402", "0.8668")["warnings"] == []


@pytest.mark.parametrize("answer", ["n", "y"])
def test_a_terminal_asks_about_a_customers_sample(cli, monkeypatch, answer):
    cli("sample", "add", "TK-401", "--customer", "Acme")
    monkeypatch.setattr(Invocation, "interactive", property(lambda call: not call.as_json))
    monkeypatch.setattr("click.termui.visible_prompt_func", lambda _: answer)
    cli("qc", "liquid", "TK-401", "--density", "0.8700")
    assert is_listed(cli, "TK-401") == (answer == "n")


@pytest.fixture
def certificate_needing_review(cli):
    cli("certificate", "issue", "TK-401")
    make_liquid(cli, "TK-402")
    assert certificate_state(cli) == "questioned"


def test_only_a_reviewer_makes_a_certificate_valid_by_a_removal(
    cli, certificate_needing_review, lab, monkeypatch
):
    monkeypatch.setenv("PYCNOLAB_PASSWORD", PASSWORD)
    cli("qc", "liquid", "TK-402", *REMOVE, expect=2)
    assert certificate_state(cli) == "questioned"
    cli("qc", "liquid", "TK-402", *REMOVE, "--operator", "reviewer")
    assert certificate_state(cli) == "valid"


def test_the_page_confirms_and_removes(cli, client):
    cli("sample", "add", "TK-401", "--customer", "Acme")
    confirmation = client.post("/quality/liquid", data={"name": "TK-401", "density": "0.8700"})
    assert "Acme" in confirmation.text
    assert "TK-401" in client.get("/review").text
    client.post("/quality/liquid", data=hidden(confirmation, "/quality/liquid"))
    assert "TK-401" not in client.get("/review").text
    confirmation = client.post(
        "/quality/liquid/remove", data={"name": "TK-401", "reason": "a mistake"}
    )
    client.post("/quality/liquid/remove", data=hidden(confirmation, "/quality/liquid/remove"))
    assert "TK-401" in client.get("/review").text


def test_the_api_previews_and_removes(cli, certificate_needing_review, client):
    body = {"sample": "TK-401", "density": "0.8700", "dry_run": True}
    assert client.post("/api/check-liquids", json=body).json()["warnings"]
    assert is_listed(cli, "TK-401")
    path, reason = "/api/check-liquids/TK-402/remove", {"reason": "a mistake"}
    affected = client.post(path, json=reason | {"dry_run": True}).json()["reached"]
    assert (affected["certificates"][0]["state"], certificate_state(cli)) == ("valid", "questioned")
    assert client.post(path, json=reason).json()["removed"]
    assert certificate_state(cli) == "valid"
