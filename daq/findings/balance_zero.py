"""Findings about the balance's zero."""

from collections.abc import Iterator

from daq.engine.search import load_run, zero_check_before
from daq.equipment.instruments import RESTART, commands_since
from daq.lab.findings import Fault, Finding, note_finding, warning_finding
from daq.lab.local_time import recorded_time
from daq.messages import Message, Operation, sentences, suggest
from daq.runs.advice import JUSTIFY, how_to_repeat_filling, how_to_replace
from daq.runs.run import Run
from daq.runs.validity import equipment_of
from db.records import MAX_RECORD_ID, Records
from db.rows import not_none
from db.schema import EquipmentRow, InstrumentCommandRow, InstrumentRow, StepRow, ZeroCheckRow
from drivers.reading import Source


def check_zero_after_weighings(records: Records, run: Run) -> Iterator[Finding]:
    """Warn of zero drift after a weighing, and note how many weighings had a zero check."""
    checks = [run.zero_check_after(weighing) for weighing in run.weighings]
    for check in checks:
        if check and check.moved:
            fact = Message(
                "The zero reading after a weighing was {reading_mg:+.1f} mg, which is outside the "
                "tolerance for the empty balance.",
                reading_mg=check.reading_g * 1000,
            )
            advice = sentences(
                "The balance's zero has probably drifted. Zero the balance.",
                how_to_replace(run),
                JUSTIFY,
            )
            if check.source == Source.MANUAL and check == checks[-1]:
                enter_again = Message(
                    "If the zero reading was entered incorrectly, enter the correct zero reading. "
                    "A zero reading can be replaced only before the balance is used again.",
                    suggest(Operation.CHECK_ZERO, run.name),
                )
                advice = sentences(advice, enter_again)
            fault = Fault(mass_g=float(check.reading_g))
            yield warning_finding("zero-moved", fact, advice, check.id).with_fault(fault)
    for check in run.zero_checks:
        if check.moved and any(
            final and final.step_id == check.step_id and final != check for final in checks
        ):
            fact = Message(
                "The zero reading was first entered as {reading_g} g. The operator then replaced "
                "this value with a second entry.",
                reading_g=check.reading_g,
            )
            yield note_finding("zero-retyped", fact)
    if run.result and checks:
        unchecked = checks.count(None)
        if not unchecked:
            yield note_finding(
                "zero-checked", "The balance's zero was checked after every weighing."
            )
        elif unchecked == len(checks):
            yield note_finding(
                "zero-not-checked", "The balance's zero was not checked after the weighings."
            )
        else:
            fact = Message(
                "The balance's zero was not checked after {unchecked} of {total} weighings.",
                unchecked=unchecked,
                total=len(checks),
            )
            yield note_finding("zero-not-checked", fact)


def check_earlier_zero_drift(records: Records, run: Run) -> Iterator[Finding]:
    """Warn if the zero had drifted before a weighing, and nothing shows that the drift ended."""
    for weighing in run.weighings:
        check = zero_check_before(records, weighing)
        if check and check.moved and not run.zero_check_after(weighing):
            balance = _balances_of_run(records, run)[0]
            commands = commands_since(records, balance, check.id, weighing.id)
            was_zeroed = any(row.command == "zero" and not row.failure for row in commands)
            if not (was_zeroed or _reweighing_shows_no_drift(records, check, weighing)):
                fact = Message(
                    "The last zero reading before a weighing was {reading_mg:+.1f} mg, which is "
                    "outside the tolerance for the empty balance. The balance's zero was not "
                    "checked again after that weighing.",
                    reading_mg=check.reading_g * 1000,
                )
                remedy = how_to_repeat_filling(run, weighing.filling)
                advice = _unconfirmed_zero_advice(run, weighing, remedy)
                fault = Fault(mass_g=float(check.reading_g))
                yield warning_finding("zero-moved", fact, advice, check.id).with_fault(fault)


def _unconfirmed_zero_advice(run: Run, weighing: StepRow, remedy: Message) -> Message:
    """Return the advice for a weighing with an unconfirmed zero. Only the last can be checked."""
    weigh_again = sentences(
        remedy, "After each new weighing, check that the empty balance reads zero.", JUSTIFY
    )
    if weighing != run.weighings[-1]:
        return sentences("Zero the balance.", weigh_again)
    check_now = Message(
        "If the balance has not been zeroed or used since this weighing, take a zero reading.",
        suggest(Operation.CHECK_ZERO, run.name),
    )
    return sentences(check_now, "Otherwise, zero the balance.", weigh_again)


def _reweighing_shows_no_drift(records: Records, check: ZeroCheckRow, until: StepRow) -> bool:
    """Return whether the same load was weighed again, and was lighter by about the zero reading."""
    first = records.get(StepRow, check.step_id)
    for repeat in load_run(records, check.run_id).attempts:
        is_same_step = (repeat.name, repeat.filling) == (first.name, first.filling)
        if is_same_step and repeat.failure is None and check.id < repeat.id <= until.id:
            decrease_g = not_none(first.value) - not_none(repeat.value)
            return abs(decrease_g - check.reading_g) < abs(decrease_g)
    return False


def check_balance_restarts(records: Records, run: Run) -> Iterator[Finding]:
    """Warn if the balance restarted during the run, and its zero was not confirmed afterwards.

    A balance takes a new zero when it is switched on, with any load that is then on its pan.
    """
    will_weigh = any(step not in run.done for step in run.plan if step.action.unit == "g")
    weighing_ids = (weighing.id for weighing in run.weighings)
    until = MAX_RECORD_ID if will_weigh else max(weighing_ids, default=run.id)
    for balance in _balances_of_run(records, run):
        commands = commands_since(records, balance, run.id, until)
        for restart in (row for row in commands if row.command == RESTART):
            if _is_restart_harmless(run, restart, commands):
                continue
            fact = Message(
                "The balance restarted at {restarted_at:%Y-%m-%d %H:%M}, and its zero was not "
                "confirmed afterwards.",
                restarted_at=recorded_time(records, restart),
            )
            if later := [weighing for weighing in run.weighings if weighing.id > restart.id]:
                advice = _unconfirmed_zero_advice(run, later[0], how_to_replace(run))
            else:
                advice = Message(
                    "Zero the balance with the pan empty. After the next weighing, take a zero "
                    "reading.",
                    suggest(Operation.CHECK_ZERO, run.name),
                )
            yield warning_finding("balance-restarted", fact, advice, restart.id)


def _balances_of_run(records: Records, run: Run) -> list[EquipmentRow]:
    """Return the balances that a run has used or, before its first weighing, will use."""
    if run.weighings or not run.next:
        return [item for item in equipment_of(records, run) if item.kind == "balance"]
    instrument = records.latest(InstrumentRow.name, run.record.balance)
    return [records.get(EquipmentRow, instrument.equipment_id)] if instrument else []


def _is_restart_harmless(
    run: Run, restart: InstrumentCommandRow, commands: list[InstrumentCommandRow]
) -> bool:
    """Return whether the zero was set or checked after the restart."""
    later = [weighing for weighing in run.weighings if weighing.id > restart.id]
    until = later[0].id if later else float("inf")
    zeroings = (row for row in commands if row.command == "zero" and not row.failure)
    was_checked = bool(later and run.zero_check_after(later[0]))
    return any(restart.id < zeroing.id < until for zeroing in zeroings) or was_checked
