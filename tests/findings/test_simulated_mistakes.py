"""A short run of the benchmark of data entry errors, with other seeds."""

import pytest

from tests.benchmarks.mistakes import (
    IN_ONE,
    SINGLE,
    other_trials,
    undetected_errors,
    warnings_for_correct_work,
)


def test_a_mistake_in_one_duplicate_never_gives_a_wrong_certificate():
    assert undetected_errors(IN_ONE, 100, seed=1) == []


def test_the_benchmark_detects_wrong_certificates_from_single_determinations():
    assert undetected_errors(SINGLE, 60, seed=1)


def test_correct_work_raises_no_warning():
    assert not any(warnings_for_correct_work(40, seed=1))


@pytest.mark.parametrize("method", ["fixed-volume", "displacement", "meter"])
def test_other_methods_accept_correct_duplicates_and_detect_a_mistake_in_one(method):
    assert other_trials(method, None, 10) == [0] * 10
    assert not any(other_trials(method, IN_ONE, 20))
