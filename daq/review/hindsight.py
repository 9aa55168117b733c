"""Findings from what the lab knows of a run's equipment, before the run and since.

A fault casts doubt on all the work since the last good check (ISO/IEC 17025, 7.10).
"""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal

from daq.bench.search import load_run
from daq.equipment import certification, register
from daq.equipment.kinds import KINDS
from daq.lab.findings import Finding, Topic, ask, stop, tell
from daq.lab.text import quoted
from daq.methods.errors import OutsideMethod
from daq.procedures import lines
from daq.procedures.balance_check import check_after, checks_before
from daq.quality.check_liquids import Checked, charts_around, place
from daq.review.corrections import was_overturned
from daq.runs.run import Run
from daq.runs.standing import Use, equipment_of, made_before, uses
from db.records import Records
from db.schema import BalanceCheckRow, EquipmentCertificateRow, EquipmentRow, ServiceChangeRow

# A sheet names no instruments, so any that fails this soon after its day may have been used.
_SHEETS_REACH = timedelta(days=30)
_WEIGH_IT_UP = "Judge whether that touches this result, and measure the sample again if it may."


def _is_judged(run: Run) -> bool:
    """A check is itself the judge of its equipment."""
    return bool(run.done) and run.withdrawable


def _may_have_used(records: Records, run: Run) -> list[EquipmentRow]:
    used = equipment_of(records, run)
    if run.imported:
        kinds = {action.instrument for action in run.actions}
        everything = records.remembered(register.listed, lambda: register.listed(records))
        used += (item for item in everything if item.kind in kinds)
    return used


def _is_out_of_reach(run: Run, item: EquipmentRow, day: date) -> bool:
    return run.imported and item != run.equipment and day > run.day + _SHEETS_REACH


def _next_check(records: Records, run: Run, balance: EquipmentRow) -> BalanceCheckRow | None:
    if run.imported:
        key = (check_after, balance, run.day)
        return records.remembered(key, lambda: check_after(records, balance, day=run.day))
    weighings = [step.id for step in run.done.values() if run.step_of(step).action.unit == "g"]
    return check_after(records, balance, max(weighings))


def balance_checks(records: Records, run: Run) -> Iterator[Finding]:
    for balance in _may_have_used(records, run) if _is_judged(run) else ():
        if balance.kind != "balance":
            continue
        checks = {"next": _next_check(records, run, balance)}
        for when, step in (("last", next(iter(run.done.values()))), ("latest", run.last_step)):
            before = [] if run.imported else checks_before(records, balance, step.id)
            if before and before[0] not in checks.values():
                checks[when] = before[0]
        for when, check in checks.items():
            if check is None or _is_out_of_reach(run, balance, check.performed_on):
                continue
            its_run = load_run(records, check.run_id)
            which = (
                f"The {when} check of the balance {balance.name}, "
                f"{its_run.name} of {check.performed_on},"
            )
            if not check.passed:
                fact = f"{which} failed by {check.error_mg:+.1f} mg."
                yield ask("balance-check-failed", fact, _WEIGH_IT_UP, check.run_id)
            elif was_overturned(records, its_run):
                fact = f"{which} first failed, and passes only since it was corrected."
                yield ask("verdict-overturned", fact, _WEIGH_IT_UP, check.run_id)


def check_liquids(records: Records, run: Run) -> Iterator[Finding]:
    if not (run.sample and run.done):
        return
    for chart in charts_around(records, run):
        related = [each for each in chart if _shares_equipment(records, run, each.run)]
        before = [each for each in related if place(each.run) < place(run)][::-1]
        after = [each for each in related if place(each.run) > place(run)]
        for when, side in (("before", before), ("after", after)):
            same_vessel = [each for each in side if each.run.equipment == run.equipment]
            for point in dict.fromkeys([*side[:1], *same_vessel[:1]]):
                yield from _out_of_control(point, when)


def _shares_equipment(records: Records, run: Run, other: Run) -> bool:
    if run.imported or other.imported:
        return run.kind == other.kind
    return not set(equipment_of(records, run)).isdisjoint(equipment_of(records, other))


def _out_of_control(point: Checked, when: str) -> Iterator[Finding]:
    if point.signal:
        fact = (
            f"The check liquid {point.run.sample_name}, measured {when} it by {point.run.name} on "
            f"{point.run.day}, was {point.off_g_ml:+.5f} g/mL out."
        )
        if point.state == "within":  # a steady bias, too small to matter to one result
            yield tell("check-liquid-trend", f"{fact} {point.signal}", Topic.WARNING)
        else:
            yield ask("check-liquid-out", fact, _WEIGH_IT_UP, point.run.id)


def withdrawn_equipment(records: Records, run: Run) -> Iterator[Finding]:
    for item in _may_have_used(records, run) if _is_judged(run) else ():
        for change in _unexplained_withdrawals(records, item):
            day = change.recorded_at.astimezone().date()
            reached = made_before(run, change) and not _is_out_of_reach(run, item, day)
            if reached and not _was_found_good(records, run, item, change):
                yield ask(
                    "equipment-withdrawn",
                    f"The {item.kind} {item.name} was withdrawn on {day}, with no good check "
                    f"since this work. Reason: {change.reason}",
                    f"(Say since when it was wrong, or that it was right: `pycnolab equipment "
                    f"withdraw {quoted(item.name)}` with --void-since or --results-stand.)",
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
    day = change.recorded_at.astimezone().date()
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


def equipment_certificates(records: Records, run: Run) -> Iterator[Finding]:
    for use in uses(records, run):
        used = records.optional(EquipmentCertificateRow, use.certificate_id)
        if used and (struck := records.retraction_of(used)):
            yield stop(
                "certificate-retracted",
                f"It was corrected by the certificate {certification.title(used)} of "
                f"{use.item.name}, which was struck out. Reason: {struck.reason}",
                "(Enter the right one, and it is worked out again. If there is none: "
                f"`pycnolab correct {run.name} --reason TEXT`.)",
                used.id,
            )
        elif _is_judged(run):
            yield from _lost_corrections(records, use, used)
            yield from _contradicted(records, run, use, used)


def _lost_corrections(
    records: Records, use: Use, used: EquipmentCertificateRow | None
) -> Iterator[Finding]:
    if used is None or certification.points_of(records, used.id):
        return
    entered = certification.in_order(records, use.item)
    for earlier in entered[: entered.index(used)][-1:]:
        if any(point.correction for point in certification.points_of(records, earlier.id)):
            yield ask(
                "corrections-lost",
                f"The certificate {certification.title(used)} of {use.item.name} was entered with "
                "no corrections, though the one before it has some.",
                "Enter it again with its corrections, zero if they are, and strike this entry out "
                "with `pycnolab equipment retract`.",
                used.id,
            )


def _contradicted(
    records: Records, run: Run, use: Use, used: EquipmentCertificateRow | None
) -> Iterator[Finding]:
    """By a certificate that was entered since: one of the run's own time, or the next."""
    unit, limit = KINDS[use.item.kind].unit, KINDS[use.item.kind].telling_error
    since = [
        each
        for each in certification.in_order(records, use.item)
        if each.id > (use.certificate_id or 0)
    ]
    of_its_time = [each for each in since if certification.day_of(each) <= run.day]
    for other in since[max(len(of_its_time) - 1, 0) : len(of_its_time) + 1]:
        gap = _largest_gap(records, run, use, other)
        entered_twice = used is not None and used.number == other.number
        if limit and (abs(gap) > limit or (gap and entered_twice)):
            yield ask(
                "certificate-differs",
                f"The certificate {certification.title(other)} of {use.item.name} gives a "
                f"correction {gap:+.3g} {unit} from the one that was applied.",
                "If one was entered wrongly, strike it out with `pycnolab equipment retract`. If "
                f"this one came late, apply it: `pycnolab correct {run.name} --reason TEXT`.",
                other.id,
            )


def _largest_gap(records: Records, run: Run, use: Use, other: EquipmentCertificateRow) -> Decimal:
    """At the run's own readings. A reading beyond the other's points is passed over."""
    gaps = [Decimal(0)]
    for step, attempt in run.done.items():
        if use.instrument is None:
            readings = [getattr(attempt, each.column.name) for each in step.action.sightings]
        else:
            readings = [attempt.value] * (attempt.instrument_id == use.instrument.id)
        for reading in readings:
            with suppress(OutsideMethod):
                applied = certification.correction(records, use.certificate_id, reading)
                gaps.append(certification.correction(records, other.id, reading) - applied)
    return max(gaps, key=abs)
