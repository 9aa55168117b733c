"""A short run of the benchmark of slips, with other seeds."""

import pytest

from tests.benchmarks.slips import (
    IN_ONE,
    SINGLE,
    clean_and_wrong,
    doubts_of_honest_work,
    other_trials,
)


def test_no_slip_in_one_of_duplicates_reaches_a_certificate():
    assert clean_and_wrong(IN_ONE, 100, seed=1) == []


def test_the_benchmark_can_see_one_that_does():
    assert clean_and_wrong(SINGLE, 60, seed=1)


def test_honest_days_meet_no_doubt():
    assert not any(doubts_of_honest_work(40, seed=1))


@pytest.mark.parametrize("method", ["fixed-volume", "displacement", "meter"])
def test_the_other_methods_pass_honest_duplicates_and_no_slip_in_one(method):
    assert other_trials(method, None, 10) == [0] * 10
    assert not any(other_trials(method, IN_ONE, 20))
