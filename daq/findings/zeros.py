"""Findings about the balance's zero."""

from collections.abc import Iterator

from daq.engine.search import load_run, zero_before
from daq.equipment.instruments import RESTART, commands_since
from daq.lab.findings import Fault, Finding, ask, tell
from daq.lab.local_time import recorded_time
from daq.messages import Message
from daq.runs.advice import JUSTIFY, repeat_filling, replace_run
from daq.runs.run import Run
from daq.runs.standing import equipment_of
from db.records import Records
from db.rows import not_none
from db.schema import CommandRow, EquipmentRow, InstrumentRow, StepRow, ZeroCheckRow
from drivers.reading import Source


def read_afterwards(records: Records, run: Run) -> Iterator[Finding]:
    checks = [] if run.imported else [run.zero_after(each) for each in run.weighings]
    for check in checks:
        if check and check.moved:
            fact = f"After its weighing, the empty pan read {check.reading_g * 1000:+.1f} mg."
            advice = f"Zero the balance, {replace_run(run)}. {JUSTIFY}"
            if check.source == Source.MANUAL and check == checks[-1]:
                advice += (
                    " If the zero reading was mistyped and the balance has not been used since, "
                    f"enter the right value with `pycnolab check-zero {run.name}`."
                )
            fault = Fault(mass_g=float(check.reading_g))
            yield ask("zero-moved", fact, advice, check.id).with_fault(fault)
    for check in run.zero_checks:
        if check.moved and any(
            each and each.step_id == check.step_id and each != check for each in checks
        ):
            yield tell(
                "zero-retyped",
                Message(
                    "The empty pan was first typed as {reading_g} g.", reading_g=check.reading_g
                ),
            )
    if run.result and checks:
        read = sum(map(bool, checks))
        if read == len(checks):
            yield tell("zero-checked", "The balance's zero was checked after every weighing.")
        else:
            when = f"{len(checks) - read} of {len(checks)} weighings" if read else "the weighings"
            yield tell(
                "zero-not-checked",
                Message("The balance's zero was not checked after {when}.", when=when),
            )


def still_out(records: Records, run: Run) -> Iterator[Finding]:
    """A zero that was found to have moved is out until something shows that it is not."""
    for weighing in () if run.imported else run.weighings:
        found = zero_before(records, weighing)
        if found and found.moved and not run.zero_after(weighing):
            balance = _balances(records, run)[0]
            commands = commands_since(records, balance, found.id, weighing.id)
            zeroed = any(each.command == "zero" and not each.failure for each in commands)
            if not (zeroed or _was_weighed_again_without(records, found, weighing)):
                yield ask(
                    "zero-moved",
                    f"The empty pan had last read {found.reading_g * 1000:+.1f} mg, and was not "
                    "seen to be right at this weighing.",
                    _confirm_zero(run, weighing, repeat_filling(run, weighing.filling)),
                    found.id,
                ).with_fault(Fault(mass_g=float(found.reading_g)))


def _confirm_zero(run: Run, weighing: StepRow, redo: str) -> str:
    """Return the advice for a weighing whose zero is in doubt. Only the last can be checked."""
    again = f"{redo}. Check the zero after each new weighing. {JUSTIFY}"
    if weighing != run.weighings[-1]:
        return f"Zero the balance, then {again}"
    return (
        "If the balance has not been zeroed or used since this weighing, read the empty pan with "
        f"`pycnolab check-zero {run.name}`. Otherwise, zero the balance, then {again}"
    )


def _was_weighed_again_without(records: Records, check: ZeroCheckRow, until: StepRow) -> bool:
    """Whether the same load then came out less by what the pan had read."""
    first = records.get(StepRow, check.step_id)
    for again in load_run(records, check.run_id).attempts:
        same = (again.name, again.filling, again.failure) == (first.name, first.filling, None)
        if same and check.id < again.id <= until.id:
            less_g = not_none(first.value) - not_none(again.value)
            return abs(less_g - check.reading_g) < abs(less_g)
    return False


def restarts(records: Records, run: Run) -> Iterator[Finding]:
    """A balance takes a new zero when it is switched on, with whatever is then on its pan."""
    for balance in () if run.imported else _balances(records, run):
        commands = commands_since(records, balance, run.id)
        for restart in (each for each in commands if each.command == RESTART):
            if not _is_made_good(run, restart, commands):
                since = [each for each in run.weighings if each.id > restart.id]
                yield ask(
                    "balance-restarted",
                    f"The balance restarted at {recorded_time(records, restart):%Y-%m-%d %H:%M}, "
                    "and its zero was not seen to be right afterwards.",
                    _confirm_zero(run, since[0], replace_run(run))
                    if since
                    else "Zero the balance with the pan empty. After the next weighing, read the "
                    f"empty pan with `pycnolab check-zero {run.name}`.",
                    restart.id,
                )


def _balances(records: Records, run: Run) -> list[EquipmentRow]:
    if run.weighings or not run.next:
        return [item for item in equipment_of(records, run) if item.kind == "balance"]
    named = records.latest(InstrumentRow.name, run.record.balance)
    return [records.get(EquipmentRow, named.equipment_id)] if named else []


def _is_made_good(run: Run, restart: CommandRow, commands: list[CommandRow]) -> bool:
    since = [each for each in run.weighings if each.id > restart.id]
    if not since and all(step in run.done for step in run.plan if step.action.unit == "g"):
        return True
    until = since[0].id if since else float("inf")
    zeroed = (each for each in commands if each.command == "zero" and not each.failure)
    checks = (run.zero_after(each) for each in since[:1])
    return any(restart.id < each.id < until for each in zeroed) or any(checks)
