"""A short run of the benchmark of slips, with other seeds."""

from tests.benchmarks.slips import IN_ONE, SINGLE, clean_and_wrong, doubts_of_honest_work


def test_no_slip_in_one_of_duplicates_reaches_a_certificate():
    assert clean_and_wrong(IN_ONE, 100, seed=1) == []


def test_the_benchmark_can_see_one_that_does():
    assert clean_and_wrong(SINGLE, 60, seed=1)


def test_honest_days_meet_no_doubt():
    assert not any(doubts_of_honest_work(40, seed=1))
