"""The check that a pycnometer has waited in the balance case before it is weighed."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from daq.lab.text import format_minutes
from daq.messages import Message
from daq.methods import iso5281
from daq.runs.checks import Check
from daq.runs.history import RunHistory
from daq.runs.steps import Step

LOADED_G = Decimal(1)  # lighter than any pycnometer, and far more than a zero moves
_SAME_LOAD_G = Decimal("0.05")  # far more than a pycnometer drifts while it waits
_CHANGES_KEPT = 1000


class _PanState(NamedTuple):
    since: datetime
    load_g: Decimal | None  # 0 for an empty pan; None while the balance cannot be read


class PanLog:
    """The recent changes of load on a balance that is read continuously. It is not stored."""

    def __init__(self) -> None:
        self._states: tuple[_PanState, ...] = ()  # replaced as a whole, as other threads read it

    def add_reading(self, at: datetime, mass_g: Decimal, *, stable: bool) -> None:
        """Record a reading. An unstable reading of a load is ignored."""
        if mass_g > LOADED_G and not stable:
            return
        load_g = mass_g if mass_g > LOADED_G else Decimal(0)
        last_g = self._states[-1].load_g if self._states else None
        if last_g is None or abs(load_g - last_g) > _SAME_LOAD_G:
            self._states = (*self._states[-_CHANGES_KEPT:], _PanState(at, load_g))

    def add_failure(self, at: datetime) -> None:
        """Record a failed reading. It ends a period with an empty pan, but not with a load."""
        if self._states and self._states[-1].load_g == 0:
            self._states = (*self._states, _PanState(at, None))

    def empty_s(self, start: datetime, end: datetime) -> float:
        """Return how long the pan was seen to be empty in this period."""
        spans = (
            (min(following.since, end) - max(state.since, start)).total_seconds()
            for state, following in pairwise((*self._states, _PanState(end, None)))
            if state.load_g == 0
        )
        return sum(max(span_s, 0) for span_s in spans)

    def has_held_one_load_since(self, start: datetime) -> bool:
        """Return whether the current load has been on the pan since this time."""
        return any(state.load_g and state.since <= start for state in self._states[-1:])

    def has_changed_since(self, start: datetime) -> bool:
        """Return whether one load was seen to replace another, or to replace an empty pan."""
        return any(
            before.load_g is not None and after.load_g is not None and after.since > start
            for before, after in pairwise(self._states)
        )


def wait_confirmation(run: RunHistory) -> Check:
    """Return the question for a wait that nobody started and no balance observed."""
    name, wait = run.equipment.name, _format_balance_wait(run)
    text = Message(
        "The start of the waiting time was not recorded. If {name} has been in the balance "
        "case for less than {wait}, start the waiting time now.",
        name=name,
        wait=wait,
    )
    statement = Message(
        "{name} has been in the balance case for at least {wait}", name=name, wait=wait
    )
    return Check("wait-unconfirmed", text, confirmation=statement)


def check_wait(
    run: RunHistory,
    step: Step,
    now: datetime,
    pan: PanLog | None,
    *,
    interactive: bool,
    has_reason: bool,
) -> Iterator[Check]:
    """Check the wait before a weighing. `pan` is None if the balance is not read continuously.

    A person must start the wait, unless the balance observed the whole wait. A script need not
    start the wait, and scripts for release 1.1.0 cannot. If the pan was empty for most of the wait,
    a script's weighing is therefore accepted and recorded with a deviation.
    """
    if not step.action.waits_in_balance_case:
        return
    wait_s = run.settings.balance_wait_s
    if wait_s < iso5281.BALANCE_WAIT_S:
        text = Message(
            "The waiting time in the balance case was set to {wait_s:g} s; the procedure "
            "requires 15 min.",
            wait_s=wait_s,
        )
        yield Check("wait-setting", text, requires_reason=False)
    weighing = f"weighing of filling {step.filling}" if step.filling else "empty weighing"
    if left_s := run.remaining_wait_s(now):
        text = Message(
            "The waiting time in the balance case ({wait}) had not ended at the {weighing}. "
            "Only {elapsed} (minutes:seconds) had passed.",
            wait=_format_balance_wait(run),
            weighing=weighing,
            elapsed=format_minutes(wait_s - left_s),
        )
        yield Check("wait", text)
        return
    if not wait_s or run.wait_was_started or run.is_weighed_again(step):
        return
    start, pan = now - timedelta(seconds=wait_s), pan or PanLog()
    empty_s = pan.empty_s(start, now)
    if empty_s > wait_s / 2 or (interactive and (empty_s or pan.has_changed_since(start))):
        text = Message(
            "The waiting time in the balance case ({wait}) was not started before the "
            "{weighing}, and {pycnometer} was not on the balance for that time.",
            wait=_format_balance_wait(run),
            weighing=weighing,
            pycnometer=run.equipment.name,
        )
        yield Check("wait", text, requires_reason=interactive or has_reason)
    elif interactive and not pan.has_held_one_load_since(start):
        yield wait_confirmation(run)


def _format_balance_wait(run: RunHistory) -> str:
    return f"{run.settings.balance_wait_s / 60:.3g} min"
