"""Control limits, and the rules that signal a loss of control."""

import pytest

from daq.methods.control import Limits, liquid_limits, out_of_control_signal, volume_limits
from daq.methods.iso5281 import PRECISION

THREE_SIGMA = Limits(0.0, 3.0)


@pytest.mark.parametrize(
    ("values", "expected_text"),
    [
        ([0, 3.0], None),
        ([0, -3.1], "action limit"),
        ([3.1, 0], None),
        ([2.1, 0, 2.1], "Two of the last three"),
        ([-2.1, 0, 2.1], None),
        ([2.1, 0, 0, 2.1], None),
        ([0.1] * 9, "the same side"),
        ([-0.1] + [0.1] * 8, None),
    ],
)
def test_shewhart_rules_signal_a_loss_of_control(values, expected_text):
    reason = out_of_control_signal(values, THREE_SIGMA)
    assert expected_text in reason if expected_text else reason is None


def test_check_liquid_limits_come_from_the_reproducibility():
    sigma = 0.0003 / 2.8
    limits = liquid_limits(0.8669, PRECISION["pycnometer"].reproducibility_g_ml)
    assert limits.warning == pytest.approx((0.8669 - 2 * sigma, 0.8669 + 2 * sigma), abs=1e-12)
    assert limits.action == pytest.approx((0.8669 - 3 * sigma, 0.8669 + 3 * sigma), abs=1e-12)


def test_volume_action_limit_changes_a_density_by_r():
    assert 0.87 * (volume_limits(10).action[1] / 10 - 1) == pytest.approx(0.0002)
