"""Findings from what the lab knows of a run's equipment, before the run and since.

A fault casts doubt on all the work since the last good check (ISO/IEC 17025, 7.10).
"""

from collections.abc import Iterator
from datetime import date, timedelta

from daq.engine.search import load_run
from daq.equipment import certification, register
from daq.findings.corrections import was_overturned
from daq.findings.effects import check_liquid_fault
from daq.lab.findings import Fault, Finding, Topic, ask, tell
from daq.lab.local_time import recorded_on
from daq.lab.text import quoted
from daq.messages import Message
from daq.procedures import lines
from daq.procedures.balance_check import check_after, checks_before
from daq.procedures.determination import Determination
from daq.quality import charts
from daq.quality.check_liquids import Checked, charts_around, place
from daq.runs.advice import JUSTIFY, replace_run
from daq.runs.run import Run
from daq.runs.standing import equipment_of, was_made_before
from db.records import Records
from db.schema import BalanceCheckRow, EquipmentRow, ServiceChangeRow

# A sheet names no instruments, so any that fails this soon after its day may have been used.
_SHEETS_REACH = timedelta(days=30)


def is_judged(run: Run) -> bool:
    """A check is itself the judge of its equipment."""
    return bool(run.done) and run.withdrawable


def _may_have_used(records: Records, run: Run) -> list[EquipmentRow]:
    used = equipment_of(records, run)
    if run.imported:
        kinds = {action.instrument for action in run.actions}
        everything = records.cached(register.listed, lambda: register.listed(records))
        used += (item for item in everything if item.kind in kinds)
    return used


def _is_out_of_reach(run: Run, item: EquipmentRow, day: date) -> bool:
    return run.imported and item != run.equipment and day > run.day + _SHEETS_REACH


def _next_check(records: Records, run: Run, balance: EquipmentRow) -> BalanceCheckRow | None:
    if run.imported:
        key = (check_after, balance, run.day)
        return records.cached(key, lambda: check_after(records, balance, day=run.day))
    return check_after(records, balance, max(each.id for each in run.weighings))


def checks_around(records: Records, run: Run, balance: EquipmentRow) -> dict[str, BalanceCheckRow]:
    """Return the balance's checks after, before and during a run: `next`, `last` and `latest`."""

    def find() -> dict[str, BalanceCheckRow]:
        after = _next_check(records, run, balance)
        checks = {"next": after} if after else {}
        for when, step in (("last", next(iter(run.done.values()))), ("latest", run.last_step)):
            before = [] if run.imported else checks_before(records, balance, step.id)
            if before and before[0] not in checks.values():
                checks[when] = before[0]
        return checks

    return records.cached((checks_around, run, balance), find)


def balance_checks(records: Records, run: Run) -> Iterator[Finding]:
    for balance in _may_have_used(records, run) if is_judged(run) else ():
        if balance.kind != "balance":
            continue
        for when, check in checks_around(records, run, balance).items():
            if _is_out_of_reach(run, balance, check.performed_on):
                continue
            its_run = load_run(records, check.run_id)
            which = (
                f"The {when} check of the {register.in_words(balance)}, "
                f"{its_run.name} of {check.performed_on},"
            )
            advice = f"After the balance passes a new check, {replace_run(run)}. {JUSTIFY}"
            if check.passed and not was_overturned(records, its_run):
                continue
            failures = _failures_from(records, balance, check)
            if check.passed:
                code = "verdict-overturned"
                fact = f"{which} first failed, and passes only since it was corrected."
            else:
                code, fact = "balance-check-failed", f"{which} failed by {check.error_mg:+.1f} mg."
            worst = max(failures, key=lambda failure: abs(failure.error_mg))
            if worst.run_id != check.run_id:
                later = load_run(records, worst.run_id).name
                fact += f" A later check, {later}, failed by {worst.error_mg:+.1f} mg."
            yield ask(code, fact, advice, check.run_id).with_fault(_balance_fault(failures))


def _failures_from(
    records: Records, balance: EquipmentRow, first: BalanceCheckRow
) -> list[BalanceCheckRow]:
    """Return the failed results of a check and of the following checks, until a check passes.

    A second check with another weight may show that the fault is larger than the first showed.
    """

    def find() -> Iterator[BalanceCheckRow]:
        check: BalanceCheckRow | None = first
        if first.passed:  # only since a data correction
            results = records.where(BalanceCheckRow.run_id, first.run_id)
            yield from (result for result in results if not result.passed)
        while check and not check.passed:
            yield check
            check = check_after(records, balance, check.step_id)

    return records.cached((_failures_from, first), lambda: list(find()))


def _balance_fault(failures: list[BalanceCheckRow]) -> Fault:
    """Return a fault that covers both the largest offset and the largest span error."""
    offset_g = max(abs(check.error_mg) for check in failures) / 1000
    span = max(abs(check.error_mg) / check.reference_g for check in failures) / 1000
    return Fault(mass_g=float(offset_g), load_g=float(offset_g / span))


def check_liquids(records: Records, run: Run) -> Iterator[Finding]:
    if not (run.sample and run.done):
        return
    uncharted = isinstance(run, Determination) and run.result and not charts.has_a_point(run)
    if uncharted and run.sample.id in charts.check_liquids(records):
        fact = "It is on no chart: a check liquid must be a product with a density at 20 °C."
        yield tell("not-charted", fact, Topic.WARNING)
    for chart in charts_around(records, run):
        related = [each for each in chart if _shares_equipment(records, run, each.run)]
        before = [each for each in related if place(each.run) < place(run)][::-1]
        after = [each for each in related if place(each.run) > place(run)]
        for when, side in (("before", before), ("after", after)):
            same_vessel = [each for each in side if each.run.equipment == run.equipment]
            for point in dict.fromkeys([*_nearest(side), *_nearest(same_vessel)]):
                yield from _out_of_control(run, point, when)


def _nearest(side: list[Checked]) -> Iterator[Checked]:
    """Up to the first that is still on its chart."""
    for point in side:
        yield point
        if point.charted:
            return


def _shares_equipment(records: Records, run: Run, other: Run) -> bool:
    if run.imported or other.imported:
        return run.kind == other.kind
    return not set(equipment_of(records, run)).isdisjoint(equipment_of(records, other))


def _out_of_control(run: Run, point: Checked, when: str) -> Iterator[Finding]:
    fact = (
        f"The check liquid {point.liquid}, measured {when} it by {point.run.name} on "
        f"{point.run.day}, was {point.off_g_ml:+.5f} g/mL out"
    )
    advice = (
        "Find the cause, and recalibrate the pycnometer if the pycnometer is the cause. After the "
        f"check liquid is within its limits with the same equipment, {replace_run(run)}. {JUSTIFY}"
    )
    fault = check_liquid_fault(point.run, point.off_g_ml)
    if point.cleared_by:
        fact = f"{fact}, until {point.cleared_by}."
        yield ask("verdict-overturned", fact, advice, point.run.id).with_fault(fault)
    elif point.signal and point.state == "within":  # a bias too small to matter to one result
        yield tell(
            "check-liquid-trend",
            Message("{fact}. {signal}", fact=fact, signal=point.signal),
            Topic.WARNING,
        )
    elif point.signal:
        yield ask(
            "check-liquid-out", Message("{fact}.", fact=fact), advice, point.run.id
        ).with_fault(fault)


def withdrawn_equipment(records: Records, run: Run) -> Iterator[Finding]:
    for item in _may_have_used(records, run) if is_judged(run) else ():
        for change in _unexplained_withdrawals(records, item):
            day = recorded_on(records, change)
            reached = was_made_before(records, run, change) and not _is_out_of_reach(run, item, day)
            if reached and not _was_found_good(records, run, item, change):
                yield ask(
                    "equipment-withdrawn",
                    f"The {register.in_words(item)} was withdrawn on {day}, with no good check "
                    f"since this work. Reason: {change.reason}",
                    _withdrawal_advice(run, item),
                    change.id,
                )


def _withdrawal_advice(run: Run, item: EquipmentRow) -> str:
    command = f"pycnolab equipment withdraw {quoted(item.name)}"
    return (
        f"If {item.name} was correct during this work, keep the results with "
        f"`{command} --results-stand --reason TEXT`. If {item.name} was faulty, invalidate the "
        f"results from the date of the fault with `{command} --void-since DATE --reason TEXT`. "
        f"Then {replace_run(run)}."
    )


def sheets_under_a_void(records: Records, run: Run) -> Iterator[Finding]:
    """Live work with the instrument is void. Only a person can say whether a sheet's used it."""
    for item in _may_have_used(records, run) if run.imported else ():
        for change in register.service_changes(records, item) if item != run.equipment else ():
            if (
                change.void_since
                and change.void_since <= run.day
                and was_made_before(records, run, change)
            ):
                yield ask(
                    "equipment-withdrawn",
                    f"The results of the {register.in_words(item)} since {change.void_since} are "
                    "void, and the sheet does not say whether it was used. "
                    f"Reason: {change.reason}",
                    f"If {item.name} was used, invalidate the result with `pycnolab withdraw "
                    f"{run.name} --reason TEXT`. Then {replace_run(run)}. {JUSTIFY}",
                    change.id,
                )


def _unexplained_withdrawals(records: Records, item: EquipmentRow) -> list[ServiceChangeRow]:
    """Those of which the lab has not said, then or later, which results they touch."""
    found: list[ServiceChangeRow] = []
    for change in register.service_changes(records, item):
        if change.void_since or change.results_stand:
            found = found[:-1]
        elif not change.in_service:
            found.append(change)
    return found


def _was_found_good(
    records: Records, run: Run, item: EquipmentRow, change: ServiceChangeRow
) -> bool:
    """Between the run and the withdrawal."""
    day = recorded_on(records, change)
    if item.kind == "balance" and (check := _next_check(records, run, item)):
        return check.passed and check.id < change.id
    if any(
        run.day < certification.day_of(each) < day for each in certification.in_order(records, item)
    ):
        return True
    if any(
        lines.is_accepted(line)
        and line.id < change.id
        and place(load_run(records, line.run_id)) > place(run)
        for line in lines.standing(records, lines.of_vessel(records, item))
    ):
        return True
    return any(
        point.state != "action"
        and place(run) < place(point.run)
        and point.run.found.id < change.id
        and item in equipment_of(records, point.run)
        for chart in charts_around(records, run)
        for point in chart
    )
