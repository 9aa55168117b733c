"""Decision rules, and the probability of conformity."""

from decimal import Decimal
from statistics import NormalDist

import pytest

from daq.methods.conformity import Limits, apply_rule, conformity_probability, narrow_limit_remarks

LIMITS = Limits(Decimal("0.865"), Decimal("0.867"))
U, R = Decimal("0.00018"), Decimal("0.0003")  # and 0.59 R is 0.000177


@pytest.mark.parametrize(
    ("rule", "boundary", "on_boundary", "beyond"),
    [
        ("simple", "0", "pass", "fail"),
        ("rounding", "0.000499", "pass", "fail"),
        ("guard-band", "-0.00018", "pass", "fail"),
        ("four-way", "-0.00018", "pass", "conditional-pass"),
        ("four-way", "0", "conditional-pass", "conditional-fail"),
        ("four-way", "0.00018", "conditional-fail", "fail"),
        ("iso-4259", "-0.000177", "pass", "conditional-pass"),
        ("iso-4259", "0", "conditional-pass", "conditional-fail"),
        ("iso-4259", "0.000177", "conditional-fail", "fail"),
    ],
)
def test_decision_rule_on_and_beyond_each_boundary(rule, boundary, on_boundary, beyond):
    for limit, outwards in ((LIMITS.maximum, 1), (LIMITS.minimum, -1)):
        values = (
            limit + outwards * (Decimal(boundary) + excess) for excess in (0, Decimal("0.000002"))
        )
        assert [apply_rule(rule, LIMITS, value, U, R) for value in values] == [on_boundary, beyond]


def test_rounding_rule_uses_the_digits_of_the_limit():
    value = Decimal("0.8672")
    verdicts = [
        apply_rule("rounding", Limits(None, Decimal(t)), value, U, R) for t in ("0.867", "0.8670")
    ]
    assert verdicts == ["pass", "fail"]


def test_probability_follows_students_t_distribution():
    toluene = Decimal("0.86686")
    assert conformity_probability(LIMITS, toluene, 0.00009, 1e6) == pytest.approx(
        NormalDist().cdf(14 / 9), abs=1e-5
    )
    assert conformity_probability(LIMITS, toluene, 0.00014 / 2.132, 4) == pytest.approx(
        0.95, abs=1e-4
    )


def test_limits_that_no_result_can_pass_get_a_remark():
    assert (
        narrow_limit_remarks("guard-band", LIMITS, U, R)
        == narrow_limit_remarks("iso-4259", LIMITS, U, R)
        == []
    )
    assert (
        "no result can pass" in narrow_limit_remarks("guard-band", LIMITS, Decimal("0.0011"), R)[0]
    )
