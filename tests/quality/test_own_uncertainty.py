"""The laboratory's own uncertainty inputs, and its measured precision."""

import math
import statistics
from pathlib import Path

import pytest

from tests.benchmarks import own_uncertainty
from tests.operator_actions import measure
from tests.quality.simulated_liquid import LIQUID
from tests.quality.test_own_limits import chart_of
from tests.quality.test_own_limits import liquid_lab as liquid_lab
from tests.remedies import certificate_of, clears
from tests.web.conftest import lab as lab
from tests.web.conftest import reuse_router as reuse_router
from tests.web.conftest import router_cache as router_cache
from tests.web.conftest import serve as serve
from tests.web.serving import PASSWORD, bearer, hidden, log_in, select

BATH = "Temperature difference between liquid and thermometer"
MEASURED = "Random effects (from the laboratory's measured precision)"


def budget_of(cli, name):
    return cli("budget", name, "--json").json


def lines_of(budget):
    return {line["source"]: line for line in budget["lines"]}


def set_input(cli, key, value, *more, expect=0):
    arguments = "set", key, "--value", value, "--source", "Survey 7", *more
    return cli("qc", "uncertainty", *arguments, expect=expect)


def test_an_own_value_applies_only_to_later_results(cli, sheet_lab):
    run = measure(cli, "S-1")["run"]
    old, calibration = budget_of(cli, "S-1"), budget_of(cli, "R-1")
    set_input(cli, "bath", "0.02", "--stated-as", "limit")
    set_input(cli, "thermometer", "0.1", "--stated-as", "expanded")
    assert (budget_of(cli, "S-1"), budget_of(cli, "R-1")) == (old, calibration)
    measure(cli, "S-2")
    new = budget_of(cli, "S-2")
    bath = lines_of(new)[BATH]
    assert (bath["basis"], bath["reference"]) == ("laboratory", "Survey 7")
    assert bath["standard_uncertainty"] == pytest.approx(0.02 / math.sqrt(3), rel=0.005)
    assert lines_of(new)["Thermometer (no certified uncertainty)"]["standard_uncertainty"] == 0.05
    assert sum(new["shares"].values()) == pytest.approx(1)
    assert new["shares"]["laboratory"] > old["shares"]["laboratory"] == 0
    assert "Survey 7" in cli("budget", "S-2").out
    cli("correct", run, "--left", "4.06", "--reason", "misread")
    assert lines_of(budget_of(cli, "S-1"))[BATH]["basis"] == "default"
    cli("qc", "uncertainty", "reset", "bath", "--reason", "a new bath")
    measure(cli, "S-3")
    assert budget_of(cli, "S-2") == new
    assert lines_of(budget_of(cli, "S-3"))[BATH]["basis"] == "default"
    assert "a new bath" in cli("qc", "uncertainty", "list").out


def test_bad_input_is_rejected_and_nothing_is_stored(cli, liquid_lab):
    for value in ("0.1", "0", "-0.0001"):  # the first is in mg
        assert "not plausible" in set_input(cli, "weighing", value, expect=2).err
    assert "weighing" in set_input(cli, "weigh", "0.0001", expect=2).err
    for arguments in (("reset", "bath"), ("retract", "1")):
        cli("qc", "uncertainty", *arguments, "--reason", "a trial", expect=2)
    cli("qc", "uncertainty", "precision", LIQUID, "--since", "2026-03-19", expect=2)
    assert cli("qc", "uncertainty", "list", "--json").json["entries"] == []


def test_measured_precision_replaces_the_random_errors(cli, liquid_lab):
    measure(cli, "S-1")
    cli("qc", "uncertainty", "precision", LIQUID)
    measure(cli, "S-2"), measure(cli, "S-2")
    old, new = (lines_of(budget_of(cli, sample)) for sample in ("S-1", "S-2"))
    s = statistics.stdev(point["value"] for point in chart_of(cli)["points"])
    assert new[MEASURED]["contribution"] == pytest.approx(s, rel=0.005)
    assert (new[MEASURED]["basis"], new[MEASURED]["dof"]) == ("data", 19)
    assert old.keys() - new.keys() == {
        *(BATH, "Arm readings", "Other random effects (from the repeatability r)")
    }
    # Only the calibration's share remains: one weighing, and the air on the day of the water.
    assert new["Balance: repeatability"]["contribution"] == pytest.approx(
        0.0001 * 0.867 / 9.82, rel=0.02
    )
    assert new["Air density: weather"]["contribution"] == pytest.approx(
        0.00005 / math.sqrt(3) * 0.867 * (1 / 0.997 - 1 / 8), rel=0.02
    )


def test_a_wrong_entry_questions_the_certificate_until_it_is_amended(cli, sheet_lab):
    set_input(cli, "thermometer", "0.01")
    measure(cli, "S-1"), measure(cli, "S-1")
    issued = cli("certificate", "issue", "S-1", "--json").json
    cli("verify", Path(issued["path"]))
    set_input(cli, "thermometer", "0.1")
    cli("qc", "uncertainty", "retract", "2", "--reason", "not used by any result")
    assert certificate_of(cli)()["state"] == "valid"
    cli("status")
    changed = cli("qc", "uncertainty", "retract", "1", "--reason", "a digit was wrong", "--json")
    assert len(changed.json["certificates"]) == 1
    assert certificate_of(cli)()["state"] == "questioned"
    numbers = iter(("C-1", "C-2"))
    with clears(
        "corrected-since", lambda: certificate_of(cli, next(numbers))(), advice="Amend"
    ) as advice:
        advice.follow(cli, "amend")


def test_preview_of_a_wrong_entry_names_the_entry_and_its_certificate(cli, sheet_lab, request):
    advice = "record that instrument's calibration certificate"
    assert advice in cli("budget", "TK-402").out
    set_input(cli, "thermometer", "0.01")
    measure(cli, "S-1"), measure(cli, "S-1")
    assert advice not in cli("budget", "S-1").out
    cli("certificate", "issue", "S-1")
    client = request.getfixturevalue("serve")()  # the fixture adds accounts, so it comes last
    log_in(client, "reviewer")
    page = client.post("/quality/uncertainty/retract", data={"entry": "1", "reason": "a digit"})
    assert "Entry 1 (Thermometer (no certified uncertainty), 0.01 °C)" in page.text
    assert "/certificates/C-000001" in select(page, "//td/a/@href")


def test_a_reviewer_changes_the_inputs_in_the_pages_and_the_api(liquid_lab, lab, serve):
    client, password = serve(), {"password": PASSWORD}
    client.follow_redirects = True
    log_in(client, "reviewer")
    form = {"key": "weighing", "value": "0.1", "stated_as": "standard", "source": "Study 3"}
    wrong = client.post("/quality/uncertainty/set", data=form | password)
    assert "not plausible" in select(wrong, "//label[input/@name='value']")[0]
    saved = client.post("/quality/uncertainty/set", data=form | password | {"value": "0.00006"})
    assert select(saved, "//td/strong") == ["0.00006"]
    form = hidden(client.get(f"/quality/limits?name={LIQUID}"), "/quality/limits/precision")
    assert "20 results of" in client.post("/quality/limits/precision", data=form | password).text
    client.post("/quality/uncertainty/reset", data={"key": "weighing", "reason": "new"} | password)
    action = "/quality/uncertainty/retract"
    form = hidden(client.post(action, data={"entry": "2", "reason": "a trial"}), action)
    assert select(client.post(action, data=form | password), "//td/strong") == []
    body = {"key": "bath", "value": "0.02", "source": "Survey 7"} | password
    analyst, reviewer = (
        client.post("/api/uncertainty-inputs", json=body, headers=bearer(lab, name))
        for name in ("analyst", "reviewer")
    )
    assert (analyst.status_code, reviewer.json()["entry"]) == (403, 4)


def test_measured_precision_covers_errors_between_days_that_the_defaults_miss():
    own, default, _ = own_uncertainty.coverage(0.0001, 0.000044, replicate_count=1, count=400)
    assert default < 0.94 <= own
