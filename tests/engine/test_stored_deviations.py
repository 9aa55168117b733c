"""A stored deviation keeps its reason, although a later release describes it in other words."""

from contextlib import contextmanager
from dataclasses import replace

import pytest

from daq.runs import checks
from tests.operator_actions import (
    TOLUENE,
    WATER,
    calibrate,
    perform_steps,
    start_determination_run,
    step_arguments,
)

EMPTY, FILLED, BATH = step_arguments(TOLUENE)
ACCEPT = ("--accept", "the analyst's reason")
REASON = ("--reason", "a data entry error")
pytestmark = pytest.mark.usefixtures("march_lab")


@contextmanager
def earlier_release():
    """Store deviations with the same values, but in different words."""
    reasons_for = checks.require_reasons

    def reworded(run, failed, accept):
        texts = (replace(check, text=f"Old: {check.text.replace(' ', ' x ')}") for check in failed)
        return reasons_for(run, texts, accept)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(checks, "require_reasons", reworded)
        yield


def deviations(view, word):
    return [text for text in view["deviations"] if word in text]


def test_reason_from_an_earlier_release_applies_to_the_rest_of_the_run(cli, clock):
    clock.move_to("2130-01-01 12:00 +0000")
    run = start_determination_run(cli)
    assert "had expired" in cli("step", run, *EMPTY, expect=2).err
    with earlier_release():
        cli("step", run, *EMPTY, *ACCEPT)
    overdue = deviations(perform_steps(cli, run, [FILLED, BATH]), "had expired")
    assert overdue
    assert all(text.endswith(ACCEPT[1]) for text in overdue)


def test_correction_replaces_a_deviation_only_if_its_values_change(cli):
    with earlier_release():
        before = perform_steps(
            cli,
            start_determination_run(cli),
            step_arguments(TOLUENE | {"empty_g": "28.5862"}),
            *ACCEPT,
        )
    (stored,) = deviations(before, "28.5862")
    assert stored.startswith("Old:")

    unrelated = cli("correct", before["run"], "--left", "4.06", *REASON, "--json").json
    assert deviations(unrelated, "28.5862") == [stored]

    changed = cli("correct", before["run"], "--empty", "28.5872", *REASON, "--json").json
    assert deviations(changed, "28.5862") == []
    (replacement,) = deviations(changed, "28.5872")
    assert ACCEPT[1] not in replacement


def test_deviation_is_replaced_when_the_run_moves_to_other_equipment(cli, clock):
    for name in ("Left", "Right"):  # names without numbers, and one due date
        cli("pycnometer", "add", name)
        calibrate(cli, name, WATER["P-101"])
    clock.move_to("2130-01-01 12:00 +0000")
    run = perform_steps(
        cli, start_determination_run(cli, pycnometer="Left"), step_arguments(TOLUENE), *ACCEPT
    )["run"]
    moved = cli("correct", run, "--pycnometer", "Right", *REASON, "--json").json
    (overdue,) = deviations(moved, "had expired")
    assert "Right" in overdue
