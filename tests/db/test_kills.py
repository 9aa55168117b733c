"""Recovery after a killed process. The benchmark runs the same scenarios thousands of times."""

import pytest

from tests.db import kill_scenarios
from tests.operator_actions import TOLUENE_G_ML

KILLS = 12 if kill_scenarios.CAN_FORK else 3


def test_another_process_can_continue_a_killed_run(cli, folder):
    for remaining in kill_scenarios.kill_at_seeded_points(kill_scenarios.steps, folder, KILLS):
        for command in remaining:
            cli(*command)
        result = cli("show", "R-2", "--json").json["result"]
        assert result["density_20c_g_ml"] == pytest.approx(TOLUENE_G_ML, abs=2e-7)


def test_a_killed_issue_leaves_no_gap_and_no_certificate_without_its_file(cli, folder):
    for remaining in kill_scenarios.kill_at_seeded_points(
        kill_scenarios.certificates, folder, KILLS // 2
    ):
        next_number = cli("certificate", "issue", "TK-402", "--json").json["number"]
        assert next_number == f"C-00000{2 - len(remaining)}"
        assert len(list((folder / "certificates").glob("C-*.pdf"))) == 2 - len(remaining)


@pytest.mark.parametrize("scenario", ["imports", "corrections", "backups", "upgrade"])
def test_interrupted_command_can_be_repeated(cli, folder, scenario):
    for remaining in kill_scenarios.kill_at_seeded_points(
        getattr(kill_scenarios, scenario), folder, KILLS // 2
    ):
        for command in remaining:
            cli(*command)
    assert cli("verify", "--json").json["ok"]
