"""A few of the kills that the benchmark makes by the thousand."""

import pytest

from tests.db import killing
from tests.hands import TOLUENE_G_ML

KILLS = 12 if killing.FORKS else 3


def test_any_process_can_carry_a_killed_run_on(cli, folder):
    for to_do in killing.kills(killing.steps, folder, KILLS):
        for command in to_do:
            cli(*command)
        result = cli("show", "R-2", "--json").json["result"]
        assert result["density_20c_g_ml"] == pytest.approx(TOLUENE_G_ML, abs=2e-7)


def test_a_killed_issue_leaves_no_gap_and_no_certificate_without_its_file(cli, folder):
    for to_do in killing.kills(killing.certificates, folder, KILLS // 2):
        following = cli("certificate", "issue", "TK-402", "--json").json["number"]
        assert following == f"C-00000{2 - len(to_do)}"
        assert len(list((folder / "certificates").glob("C-*.pdf"))) == 2 - len(to_do)


@pytest.mark.parametrize("work", ["imports", "corrections", "backups", "upgrade"])
def test_what_was_cut_short_can_be_done_again(cli, folder, work):
    for to_do in killing.kills(getattr(killing, work), folder, KILLS // 2):
        for command in to_do:
            cli(*command)
    assert cli("verify", "--json").json["ok"]
