import pytest

from daq.methods.control import Limits, liquid_limits, signal, volume_limits
from daq.methods.iso5281 import PRECISION

THREE_SIGMA = Limits(0.0, 3.0)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ([0, 3.0], None),
        ([0, -3.1], "action limit"),
        ([3.1, 0], None),
        ([2.1, 0, 2.1], "Two of the last three"),
        ([-2.1, 0, 2.1], None),
        ([2.1, 0, 0, 2.1], None),
        ([0.1] * 9, "one side"),
        ([-0.1] + [0.1] * 8, None),
    ],
)
def test_shewharts_rules(values, words):
    found = signal(values, THREE_SIGMA)
    assert words in found if words else found is None


def test_a_check_liquid_is_held_to_the_standards_reproducibility():
    sigma = 0.0003 / 2.8
    limits = liquid_limits(0.8669, PRECISION["pycnometer"])
    assert limits.warning == pytest.approx((0.8669 - 2 * sigma, 0.8669 + 2 * sigma), abs=1e-12)
    assert limits.action == pytest.approx((0.8669 - 3 * sigma, 0.8669 + 3 * sigma), abs=1e-12)


def test_a_volume_may_move_until_it_moves_a_density_by_r():
    assert 0.87 * (volume_limits(10).action[1] / 10 - 1) == pytest.approx(0.0002)
