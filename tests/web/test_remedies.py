"""Remedies that need a particular form can be followed in the web interface."""

import pytest

from daq.web import links
from tests.operator_actions import (
    TOLUENE,
    WATER,
    measure,
    perform_steps,
    start_determination_run,
    step_arguments,
)
from tests.remedies import clears, draft_of, run_of
from tests.web.serving import hidden


def submit(client, page, action, **fields):
    """Submit a form that the page offers, with the form's own hidden fields."""
    client.post(action, data=hidden(client.get(page), action) | fields).raise_for_status()


class TestSentBack:
    @pytest.fixture(autouse=True)
    def _sent_back(self, cli, client):
        measure(cli)
        submit(client, "/review?name=S-1", "/review/send-back", comment="Check the bath")

    def test_replying(self, cli, client):
        with clears("sent-back", draft_of(cli), advice="enter a reply to the reviewer"):
            submit(client, "/sample?name=S-1", "/sample/for-review", comment="The bath was right")

    def test_measuring_again(self, cli):
        with clears("sent-back", draft_of(cli), advice="measure the sample again"):
            measure(cli)


def test_a_determination_is_excluded_on_the_page_of_the_run(cli, client):
    run = perform_steps(
        cli, start_determination_run(cli), step_arguments(TOLUENE | {"right": "1.02"})
    )["run"]
    with clears("arms-disagree", draft_of(cli), advice="exclude the determination"):
        submit(client, f"/runs/{run}", f"/runs/{run}/exclude", reason="a bubble")
        measure(cli)


def test_the_zero_of_a_finished_run_is_checked_on_the_page_of_the_run(cli, client):
    run = measure(cli)["run"]
    cli("certificate", "issue", "S-1")
    cli("check-zero", run, "--value", "0.0030", expect=1)
    with clears("zero-moved", draft_of(cli), advice="check-zero"):
        submit(client, f"/runs/{run}", f"/runs/{run}/check-zero", zero="0.0000")


def test_a_specification_is_removed_on_the_page_of_the_sample(cli, client):
    cli("spec", "add", "light", "--min", "0.7", "--max", "1.3", "--at", "20C")
    cli("sample", "add", "S-1", "--product", "other", "--spec", "light")
    cli("pycnometer", "add", "G-1", "--kind", "fixed-volume")
    for command, filled_g in (
        (("calibrate", "G-1", "--points", 1), "56.0772"),
        (("measure", "S-1", "--product", "other", "--pycnometer", "G-1"), "52.7000"),
    ):
        run = cli(*command, "--json").json["run"]
        perform_steps(cli, run, [["--value", value] for value in ("31.2046", "25.00", filled_g)])
    with clears("spec-out-of-reach", draft_of(cli), advice="Remove the specification"):
        submit(client, "/sample?name=S-1", "/sample/details", spec="")


def test_bunched_points_are_repeated_before_the_calibration_result(cli, client):
    water = WATER["P-101"]
    run = cli("calibrate", "P-101", "--json").json["run"]
    page = f"/runs/{run}"

    def enter_filling(row):
        submit(client, page, f"{page}/step", value=row["filled_g"])
        arms = {"left": row["left"], "right": row["right"]}
        submit(client, page, f"{page}/step", value=row["temperature_c"], **arms)

    cli("step", run, "--value", water[0]["empty_g"])
    for row in (water[0], water[0], water[3], water[3]):
        enter_filling(row)
    with clears("points-bunched", run_of(cli, run), advice="fill the pycnometer again"):
        for filling in (2, 3):
            submit(client, page, f"{page}/repeat", filling=filling, reason="another level")
            enter_filling(water[filling - 1])
        submit(client, page, f"{page}/step")
    assert run_of(cli, run)()["result"]["verdict"] == "accepted"


def test_a_to_do_item_is_a_command_in_the_terminal_and_a_link_on_the_bench_page(cli, client):
    run = measure(cli)["run"]
    cli("certificate", "issue", "S-1")
    cli("withdraw", run, "--reason", "the wrong bottle")
    command = "pycnolab certificate show C-000001"
    assert command in cli("status").out
    assert cli("status", "--json").json["next"][0]["command"] == command
    assert client.get("/api/status").json()["next"][0]["command"] == command
    to_do = client.get("/").text.partition('id="urgent"')[2].partition("</ul>")[0]
    assert f'<a href="{links.certificate("C-000001")}">Certificate C-000001' in to_do
    assert "pycnolab" not in to_do
