"""Following the advice of a finding about a Lipkin pycnometer's readings clears the finding."""

import pytest

from tests.hands import TOLUENE, determine
from tests.remedies import clears, draft_of, justify

pytestmark = pytest.mark.usefixtures("march_lab")


def test_arms_disagree_is_cleared_by_correcting_the_reading(cli):
    run = determine(cli, TOLUENE, right="1.02")["run"]
    with clears("arms-disagree", draft_of(cli), advice="correct the"):
        cli("correct", run, "--right", TOLUENE["right"], "--reason", "misread")


def test_unusual_density_can_be_justified(cli):
    determine(cli, TOLUENE, filled_g="37.2516")
    justify("unusual-density", cli)
