"""Control limits from a check liquid's own results."""

import statistics
from datetime import date

import pytest

from daq.findings.rules import findings_about
from daq.lab.folder import Lab
from daq.quality.liquid_results import liquid_results
from daq.samples.result import load_sample
from db.tracking import TrackedRecords
from tests.operator_actions import measure, measure_with_extra_mass, open_finding_severities
from tests.quality.simulated_liquid import (
    LIQUID,
    add_liquid_with_results,
    import_results,
    stable_shifts_g_ml,
)
from tests.remedies import clears, run_of
from tests.web.conftest import lab as lab
from tests.web.conftest import reuse_router as reuse_router
from tests.web.conftest import router_cache as router_cache
from tests.web.conftest import serve as serve
from tests.web.serving import PASSWORD, bearer, hidden, log_in, select

MAY = date(2026, 5, 1)
BETWEEN_THE_LIMITS_G = "0.0024"  # 0.00024 g/mL, which the default limits accept


@pytest.fixture
def liquid_lab(cli, sheet_lab, build, tmp_path):
    return build("check liquid", lambda: add_liquid_with_results(cli, tmp_path / "liquid.csv"))


def chart_of(cli):
    return cli("qc", "history", LIQUID, "--json").json["charts"][0]


def limit_sets(cli):
    return cli("qc", "limits", LIQUID, "--list", "--json").json["limits"]


def test_limits_come_from_the_unrounded_results(cli, liquid_lab):
    before = chart_of(cli)
    values = [point["value"] for point in before["points"]]
    mean, s = statistics.mean(values), statistics.stdev(values)
    assert "Nothing was changed" in cli("qc", "limits", LIQUID, "--dry-run").out
    assert chart_of(cli) == before
    limits = cli("qc", "limits", LIQUID, "--json").json
    assert (limits["mean"], limits["standard_deviation"]) == pytest.approx((mean, s), rel=1e-9)
    assert limits["action"] == pytest.approx([mean - 3 * s, mean + 3 * s], abs=1e-12)
    assert limits["warnings"] == []
    chart = chart_of(cli)
    assert chart["action"] == limits["action"]
    assert chart["earlier_limits"][0]["action"] == before["action"]
    assert (len(chart["moving_range"]["points"]), len(chart["ewma"]["points"])) == (19, 20)
    cli("qc", "limits", LIQUID)
    assert len(limit_sets(cli)) == 1


def test_unsuitable_results_are_rejected(cli, liquid_lab, tmp_path):
    assert "used: 19" in cli("qc", "limits", LIQUID, "--since", "2026-03-19", expect=2).err
    assert "used: 0" in cli("qc", "limits", LIQUID, "--method", "hydrometer", expect=2).err
    assert "not a check liquid" in cli("qc", "limits", "TK-402", expect=2).err
    cli("sample", "exclude", chart_of(cli)["points"][0]["run"], "--reason", "an air bubble")
    assert "used: 19" in cli("qc", "limits", LIQUID, expect=2).err
    import_results(cli, tmp_path / "equal.csv", [0] * 20, MAY)
    assert "are equal" in cli("qc", "limits", LIQUID, "--since", MAY, expect=2).err


def test_own_limits_question_later_results_until_they_are_removed(cli, liquid_lab):
    measure_with_extra_mass(cli, BETWEEN_THE_LIMITS_G, LIQUID)
    earlier = measure(cli, "S-1")["run"]
    cli("qc", "limits", LIQUID, "--until", MAY)
    assert open_finding_severities(run_of(cli, earlier)()) == {}
    measure(cli, LIQUID), measure(cli, LIQUID)
    later = measure(cli, "S-2")["run"]
    assert open_finding_severities(run_of(cli, later)()) == {}
    measure_with_extra_mass(cli, BETWEEN_THE_LIMITS_G, LIQUID)
    assert chart_of(cli)["points"][-1]["state"] == "action"
    assert LIQUID in [task["name"] for task in cli("status", "--json").json["next"]]
    with clears("check-liquid-out", run_of(cli, later), advice="laboratory's usual result"):
        cli("qc", "limits", LIQUID, "--remove", "--reason", "the wrong period")
    assert limit_sets(cli)[0]["removal_reason"] == "the wrong period"
    assert "ewma" not in chart_of(cli)
    cli("qc", "limits", LIQUID, "--remove", "--reason", "again", expect=2)


def test_each_set_keeps_its_dates_and_ends_with_a_new_bottle(cli, liquid_lab, clock, tmp_path):
    clock.move_to("2026-04-20 12:00 +0000")
    cli("qc", "limits", LIQUID)
    clock.move_to("2026-06-01 12:00 +0000")
    import_results(cli, tmp_path / "more.csv", stable_shifts_g_ml(5, seed=2), MAY)
    cli("qc", "limits", LIQUID)
    clock.move_to("2026-07-01 12:00 +0000")
    cli("qc", "liquid", LIQUID, "--density", "0.86690")
    assert [(each["count"], each["set_on"], each["ended_on"]) for each in limit_sets(cli)] == [
        (25, "2026-06-01", "2026-07-01"),
        (20, "2026-04-20", "2026-06-01"),
    ]
    assert chart_of(cli)["centre"] == 0.8669
    cli("qc", "limits", LIQUID, expect=2)
    with Lab.open(liquid_lab, "analyst") as lab, lab.reading() as records:
        (april,) = liquid_results(records, LIQUID, date(2026, 4, 1), date(2026, 4, 30))
        assert len(april.values_g_ml) == len(april.chart(records)["points"]) == 6


def test_new_limits_and_inputs_leave_the_status_index_up_to_date(cli, liquid_lab):
    cli("qc", "limits", LIQUID)
    measure(cli, LIQUID), measure(cli, "S-1")
    with Lab.open(liquid_lab, "analyst") as lab:
        with lab.reading() as records:
            tracked, head = TrackedRecords(records), records.head()
            _, dependencies = tracked.track(
                lambda: findings_about(tracked, load_sample(tracked, "S-1"))
            )
        cli("qc", "limits", LIQUID)
        cli("qc", "uncertainty", "precision", LIQUID)
        with lab.writing() as ledger:
            assert not ledger.has_changed(dependencies, head)
            head = ledger.head()
        for _ in range(2):
            cli("qc", "limits", LIQUID, "--remove", "--reason", "a trial")
        with lab.writing() as ledger:
            assert ledger.has_changed(dependencies, head)


def test_warnings_name_a_bias_an_outlier_and_poor_precision(cli, liquid_lab, tmp_path):
    shifts = [0.0002 + shift for shift in stable_shifts_g_ml(19)]
    import_results(cli, tmp_path / "biased.csv", [*shifts, 0.001], MAY)
    warnings = " ".join(cli("qc", "limits", LIQUID, "--since", MAY, "--json").json["warnings"])
    for words in ("beyond an action", "scatter significantly", "mean differs", "default action"):
        assert words in warnings


def test_only_a_reviewer_sets_limits_in_the_pages_and_the_api(liquid_lab, lab, serve):
    client, address = serve(), f"/quality/limits?name={LIQUID}"
    client.follow_redirects = True
    body = {"name": LIQUID, "password": PASSWORD}
    refused = client.post("/api/control-limits", json=body, headers=bearer(lab, "analyst"))
    assert refused.status_code == 403
    log_in(client, "reviewer")
    assert "Results that can be used: 6" in client.get(f"{address}&since=2026-04-01").text
    form = hidden(client.get(address), "/quality/limits/set") | {"comment": "<b>first</b>"}
    wrong = client.post("/quality/limits/set", data=form | {"password": "wrong"})
    assert "password is wrong" in wrong.text
    assert select(wrong, "//input[@name='comment']/@value") == ["<b>first</b>"]
    saved = client.post("/quality/limits/set", data=form | {"password": PASSWORD})
    assert "The control limits were set." in saved.text
    assert len(select(saved, "//svg[@class='plot']")) == 3
    assert "<b>first</b>" in select(client.get(address), "//td")
    removal = {"name": LIQUID, "method": "pycnometer", "reason": "a trial"}
    form = hidden(client.post("/quality/limits/remove", data=removal), "/quality/limits/remove")
    removed = client.post("/quality/limits/remove", data=form | {"password": PASSWORD})
    assert "Entered in error: a trial" in removed.text
    headers = bearer(lab, "reviewer")
    assert client.post("/api/control-limits", json=body, headers=headers).json()["count"] == 20
    sets = client.get("/api/control-limits", params={"name": LIQUID}, headers=headers).json()
    assert [each["set_by"] for each in sets["limits"]] == ["reviewer"] * 2
