from decimal import Decimal
from statistics import NormalDist

import pytest

from daq.methods.conformity import Limits, probability, remarks, verdict

LIMITS = Limits(Decimal("0.865"), Decimal("0.867"))
U, R = Decimal("0.00018"), Decimal("0.0003")  # and 0.59 R is 0.000177


@pytest.mark.parametrize(
    ("rule", "edge", "on_it", "beyond"),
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
def test_each_rule_on_both_sides_of_its_edges(rule, edge, on_it, beyond):
    for limit, outwards in ((LIMITS.most, 1), (LIMITS.least, -1)):
        values = (limit + outwards * (Decimal(edge) + more) for more in (0, Decimal("0.000002")))
        assert [verdict(rule, LIMITS, value, U, R) for value in values] == [on_it, beyond]


def test_a_limits_digits_count():
    value = Decimal("0.8672")
    found = [
        verdict("rounding", Limits(None, Decimal(t)), value, U, R) for t in ("0.867", "0.8670")
    ]
    assert found == ["pass", "fail"]


def test_the_probability_is_normal_with_many_degrees_of_freedom_and_students_with_few():
    toluene = Decimal("0.86686")
    assert probability(LIMITS, toluene, 0.00009, 1e6) == pytest.approx(
        NormalDist().cdf(14 / 9), abs=1e-5
    )
    assert probability(LIMITS, toluene, 0.00014 / 2.132, 4) == pytest.approx(0.95, abs=1e-4)


def test_limits_that_nothing_can_pass_are_remarked_on():
    assert remarks("guard-band", LIMITS, U, R) == remarks("iso-4259", LIMITS, U, R) == []
    assert "no result can pass" in remarks("guard-band", LIMITS, Decimal("0.0011"), R)[0]
