"""Findings from evidence about a run's equipment, recorded before or after the run.

A fault affects all the work since the last check that passed (ISO/IEC 17025, 7.10).
"""

from collections.abc import Iterator
from datetime import date, timedelta

from daq.engine.search import load_run
from daq.equipment import certification, register
from daq.findings.corrections import passes_only_after_correction
from daq.findings.effects import check_liquid_fault
from daq.lab.findings import Fault, Finding, Topic, note_finding, warning_finding
from daq.lab.local_time import recorded_on
from daq.messages import Message, Operation, sentences, suggest
from daq.procedures import calibration_lines
from daq.procedures.balance_check import check_after, checks_before, checks_by_day
from daq.procedures.determination import Determination
from daq.quality import charts
from daq.quality.check_liquids import CheckLiquidPoint, charts_around, time_order
from daq.runs.advice import JUSTIFY, how_to_replace
from daq.runs.run import Run
from daq.runs.validity import equipment_of, unidentified_instruments, was_made_before
from db.records import Records
from db.schema import BalanceCheckRow, EquipmentRow, ServiceChangeRow

# If a spreadsheet names no instrument, any instrument that fails within this period after the date
# of an imported run may have been used for that run.
_IMPORTED_RUN_PERIOD = timedelta(days=30)

# The keys are those of `checks_around`.
_CHECK_BALANCE_FIRST = Message(
    "Do not weigh again until the balance passes a new check.", suggest(Operation.CHECK_BALANCE)
)
_BALANCE_CHECK_FAILED = {
    "next": (
        "The next check of the {balance} after this run was {check}, on {day}. That check "
        "failed, with an "
        "error of {error_mg:+.1f} mg."
    ),
    "last": (
        "The last check of the {balance} before this run was {check}, on {day}. That check "
        "failed, with an "
        "error of {error_mg:+.1f} mg."
    ),
    "latest": (
        "A check of the {balance} during this run was {check}, on {day}. That check "
        "failed, with an error "
        "of {error_mg:+.1f} mg."
    ),
}
_BALANCE_CHECK_CORRECTED = {
    "next": (
        "The next check of the {balance} after this run was {check}, on {day}. That check "
        "first failed, and "
        "passes only after a data correction."
    ),
    "last": (
        "The last check of the {balance} before this run was {check}, on {day}. That check "
        "first failed, "
        "and passes only after a data correction."
    ),
    "latest": (
        "A check of the {balance} during this run was {check}, on {day}. That check "
        "first failed, and "
        "passes only after a data correction."
    ),
}
_CHECK_LIQUID_ERROR = {
    "before": (
        "The check liquid “{liquid}” was measured before this run ({check}, {day}), and "
        "differed from its known density by {error_g_ml:+.5f} g/mL."
    ),
    "after": (
        "The check liquid “{liquid}” was measured after this run ({check}, {day}), and "
        "differed from its known density by {error_g_ml:+.5f} g/mL."
    ),
}


def depends_on_equipment(run: Run) -> bool:
    """Return whether an equipment fault can affect the run.

    A balance check or a water check is not affected, because its purpose is to find the fault.
    """
    return bool(run.done) and run.withdrawable


def _possible_equipment(records: Records, run: Run) -> list[EquipmentRow]:
    """Return a run's equipment and every instrument of a kind that an imported run omits."""
    items = equipment_of(records, run)
    if kinds := unidentified_instruments(run):
        registered = records.cached(
            register.list_equipment, lambda: register.list_equipment(records)
        )
        items += [item for item in registered if item.kind in kinds and item not in items]
    return items


def _is_too_late_to_affect(records: Records, run: Run, item: EquipmentRow, day: date) -> bool:
    return (
        run.imported
        and day > run.day + _IMPORTED_RUN_PERIOD
        and item not in equipment_of(records, run)
    )


def _next_check(records: Records, run: Run, balance: EquipmentRow) -> BalanceCheckRow | None:
    if run.imported:
        key = (_next_check_from_day, balance, run.day)
        return records.cached(key, lambda: _next_check_from_day(records, balance, run.day))
    return check_after(records, balance, max(weighing.id for weighing in run.weighings))


def _next_check_from_day(
    records: Records, balance: EquipmentRow, day: date
) -> BalanceCheckRow | None:
    """Return the check that followed work on a day. Of several possible checks, prefer a failure.

    A spreadsheet gives no time of day, so the work may have followed any check of the same day.
    """
    # A search by date reads every earlier check, so all days of a month share that search.
    month = day.replace(day=1)
    first_of_month = records.cached(
        (check_after, balance, month), lambda: check_after(records, balance, day=month)
    )
    if first_of_month is None:
        return None
    first = check = check_after(records, balance, first_of_month.step_id - 1, day)
    while check and check.passed and check.performed_on == day:
        check = check_after(records, balance, check.step_id)
    return check if check and not check.passed else first


def checks_around(records: Records, run: Run, balance: EquipmentRow) -> dict[str, BalanceCheckRow]:
    """Return the balance's checks after, before and during a run: `next`, `last` and `latest`."""

    def find() -> dict[str, BalanceCheckRow]:
        after = _next_check(records, run, balance)
        checks = {"next": after} if after else {}
        for when, step in (("last", next(iter(run.done.values()))), ("latest", run.last_step)):
            before = [] if run.imported else checks_before(records, balance, step.id)
            if before and before[0] not in checks.values():
                checks[when] = before[0]
        if run.imported and balance in equipment_of(records, run):
            earlier, that_day, _ = checks_by_day(records, balance, run.day)
            if earlier and not that_day:
                checks["last"] = earlier
        return checks

    return records.cached((checks_around, run, balance), find)


def check_balance_failures(records: Records, run: Run) -> Iterator[Finding]:
    """Warn if a balance check next to the run failed, or passes only after a data correction."""
    for balance in _possible_equipment(records, run) if depends_on_equipment(run) else ():
        if balance.kind != "balance":
            continue
        for when, check in checks_around(records, run, balance).items():
            if _is_too_late_to_affect(records, run, balance, check.performed_on):
                continue
            check_run = load_run(records, check.run_id)
            if check.passed and not passes_only_after_correction(records, check_run):
                continue
            fact = Message(
                (_BALANCE_CHECK_CORRECTED if check.passed else _BALANCE_CHECK_FAILED)[when],
                balance=register.kind_and_name(balance),
                check=check_run.name,
                day=check.performed_on,
                error_mg=check.error_mg,
            )
            failures = _consecutive_failures(records, balance, check)
            worst = max(failures, key=lambda failure: abs(failure.error_mg))
            if worst.run_id != check.run_id:
                fact = Message(
                    "{fact} A later check ({check}) failed, with an error of {error_mg:+.1f} mg.",
                    fact=fact,
                    check=load_run(records, worst.run_id).name,
                    error_mg=worst.error_mg,
                )
            later_check = check_after(records, balance, failures[-1].step_id)
            advice = sentences(
                "The balance may have been inaccurate during this run.",
                None if later_check and later_check.passed else _CHECK_BALANCE_FIRST,
                how_to_replace(run),
                JUSTIFY,
            )
            code = "verdict-overturned" if check.passed else "balance-check-failed"
            yield warning_finding(code, fact, advice, check.run_id).with_fault(
                _balance_fault(failures)
            )


def _consecutive_failures(
    records: Records, balance: EquipmentRow, first: BalanceCheckRow
) -> list[BalanceCheckRow]:
    """Return the failed results of a check and of the following checks, until a check passes.

    A second check with another weight may show that the fault is larger than the first showed.
    """

    def find() -> Iterator[BalanceCheckRow]:
        check: BalanceCheckRow | None = first
        if first.passed:  # only after a data correction
            results = records.where(BalanceCheckRow.run_id, first.run_id)
            yield from (result for result in results if not result.passed)
        while check and not check.passed:
            yield check
            check = check_after(records, balance, check.step_id)

    return records.cached((_consecutive_failures, first), lambda: list(find()))


def _balance_fault(failures: list[BalanceCheckRow]) -> Fault:
    """Return a fault that covers both the largest offset and the largest span error."""
    offset_g = max(abs(check.error_mg) for check in failures) / 1000
    span = max(abs(check.error_mg) / check.reference_g for check in failures) / 1000
    return Fault(mass_g=float(offset_g), load_g=float(offset_g / span))


def check_control_charts(records: Records, run: Run) -> Iterator[Finding]:
    """Check the check liquids that were measured with the same equipment next to the run."""
    if not (run.sample and run.done):
        return
    is_uncharted = (
        isinstance(run, Determination) and run.result and not charts.has_density_at_20c(run)
    )
    if is_uncharted and run.sample.id in charts.known_densities_by_sample(records):
        fact = (
            "The result is not on a control chart. The chart shows densities at 20 °C, and the "
            "result cannot be converted to 20 °C for this product."
        )
        yield note_finding("not-charted", fact, Topic.WARNING)
    for chart in charts_around(records, run):
        if not any(point.signal or point.cleared_by for point in chart):
            continue
        related = [point for point in chart if _shares_equipment(records, run, point.run)]
        before = [point for point in related if time_order(point.run) < time_order(run)][::-1]
        after = [point for point in related if time_order(point.run) > time_order(run)]
        for when, points in (("before", before), ("after", after)):
            same_apparatus = [point for point in points if point.run.equipment == run.equipment]
            for point in dict.fromkeys(
                [*_nearest_points(points), *_nearest_points(same_apparatus)]
            ):
                yield from _chart_point_findings(run, point, when)


def _nearest_points(points: list[CheckLiquidPoint]) -> Iterator[CheckLiquidPoint]:
    """Yield the points up to and including the first point that is still on its chart."""
    for point in points:
        yield point
        if point.is_charted:
            return


def _shares_equipment(records: Records, run: Run, other: Run) -> bool:
    if unidentified_instruments(run) or unidentified_instruments(other):
        return run.kind == other.kind
    return not set(equipment_of(records, run)).isdisjoint(equipment_of(records, other))


def _chart_point_findings(run: Run, point: CheckLiquidPoint, when: str) -> Iterator[Finding]:
    if not (point.signal or point.cleared_by):
        return
    fact = Message(
        _CHECK_LIQUID_ERROR[when],
        liquid=point.liquid,
        check=point.run.name,
        day=point.run.day,
        error_g_ml=point.deviation_g_ml,
    )
    error_g_ml = point.deviation_g_ml
    if point.site_mean_g_ml is not None:
        shift_g_ml = error_g_ml - point.site_mean_g_ml
        error_g_ml = max(error_g_ml, shift_g_ml, key=abs)
        fact = Message(
            "{fact} The check liquid's result differed from the laboratory's usual result for "
            "this liquid by {shift_g_ml:+.5f} g/mL.",
            fact=fact,
            shift_g_ml=shift_g_ml,
        )
    find_cause = Message(
        (
            "Use the control chart to find out why the check liquid's result differed from its "
            "known density. If the pycnometer is the cause, recalibrate the pycnometer."
        ),
        suggest(Operation.SHOW_CONTROL_CHART, point.liquid),
    )
    advice = sentences(
        find_cause,
        "Do not measure samples with this equipment until the check liquid gives a result within "
        "the limits of its control chart.",
        how_to_replace(run),
        JUSTIFY,
    )
    fault = check_liquid_fault(point.run, error_g_ml)
    if point.cleared_by:
        fact = Message(
            (
                "{fact} The control chart showed this difference until {change}. If that change "
                "to the records was a mistake, this run's result may be wrong."
            ),
            fact=fact,
            change=point.cleared_by,
        )
        yield warning_finding("verdict-overturned", fact, advice, point.run.id).with_fault(fault)
    elif point.state == "within":  # a bias too small to matter to one result
        yield note_finding("check-liquid-trend", sentences(fact, point.signal), Topic.WARNING)
    else:
        yield warning_finding("check-liquid-out", fact, advice, point.run.id).with_fault(fault)


def check_equipment_withdrawals(records: Records, run: Run) -> Iterator[Finding]:
    """Warn if equipment was taken out of service without passing a check after the run."""
    for item in _possible_equipment(records, run) if depends_on_equipment(run) else ():
        for change in _unassessed_withdrawals(records, item):
            day = recorded_on(records, change)
            if (
                was_made_before(records, run, change)
                and not _is_too_late_to_affect(records, run, item, day)
                and not _passed_check_between(records, run, item, change)
            ):
                fact = Message(
                    "The {equipment} was taken out of service on {day}. It did not pass any "
                    "check between this run and that date. Reason: {reason}",
                    equipment=register.kind_and_name(item),
                    day=day,
                    reason=change.reason,
                )
                yield warning_finding(
                    "equipment-withdrawn", fact, _withdrawal_advice(run, item), change.id
                )


def _withdrawal_advice(run: Run, item: EquipmentRow) -> Message:
    return sentences(
        Message(
            "If the {equipment} worked correctly during this run, record that its results remain "
            "valid.",
            suggest(Operation.WITHDRAW_EQUIPMENT, item.name, results_stand=True),
            equipment=register.kind_and_name(item),
        ),
        Message(
            "If the {equipment} was faulty, invalidate all its results since the date when the "
            "fault began.",
            suggest(Operation.WITHDRAW_EQUIPMENT, item.name, void_since=None),
            equipment=register.kind_and_name(item),
        ),
        how_to_replace(run),
    )


def check_invalidated_instruments(records: Records, run: Run) -> Iterator[Finding]:
    """Warn if an imported run may have used an instrument whose results were invalidated.

    A run that names the instrument is invalidated automatically. For other runs, only a person
    knows which instruments were used.
    """
    named = equipment_of(records, run) if run.imported else []
    for item in _possible_equipment(records, run) if run.imported else ():
        for change in register.service_changes(records, item) if item not in named else ():
            if (
                change.void_since
                and change.void_since <= run.day
                and was_made_before(records, run, change)
            ):
                fact = Message(
                    "The results of the {equipment} since {since} were invalidated. The imported "
                    "spreadsheet does not state whether this run used that instrument. Reason: "
                    "{reason}",
                    equipment=register.kind_and_name(item),
                    since=change.void_since,
                    reason=change.reason,
                )
                invalidate = Message(
                    "If the equipment “{equipment}” was used for this run, invalidate the result.",
                    suggest(Operation.WITHDRAW_RUN, run.name),
                    equipment=item.name,
                )
                advice = sentences(invalidate, how_to_replace(run), JUSTIFY)
                yield warning_finding("equipment-withdrawn", fact, advice, change.id)


def _unassessed_withdrawals(records: Records, item: EquipmentRow) -> list[ServiceChangeRow]:
    """Return the withdrawals for which nobody has stated, then or later, the affected results."""
    withdrawals: list[ServiceChangeRow] = []
    for change in register.service_changes(records, item):
        if change.void_since or change.results_stand:
            withdrawals = withdrawals[:-1]
        elif not change.in_service:
            withdrawals.append(change)
    return withdrawals


def _passed_check_between(
    records: Records, run: Run, item: EquipmentRow, withdrawal: ServiceChangeRow
) -> bool:
    """Return whether the item passed a check or calibration between the run and the withdrawal."""
    withdrawn_on = recorded_on(records, withdrawal)
    if item.kind == "balance" and (check := _next_check(records, run, item)):
        return check.passed and check.id < withdrawal.id
    if any(
        run.day < certification.calibration_date(certificate) < withdrawn_on
        for certificate in certification.certificates_by_date(records, item)
    ):
        return True
    if any(
        calibration_lines.is_accepted(line)
        and line.id < withdrawal.id
        and time_order(load_run(records, line.run_id)) > time_order(run)
        for line in calibration_lines.exclude_invalidated(
            records, calibration_lines.list_lines(records, item)
        )
    ):
        return True
    return any(
        point.state != "action"
        and time_order(run) < time_order(point.run)
        and point.run.finished_result.id < withdrawal.id
        and item in equipment_of(records, point.run)
        for chart in charts_around(records, run)
        for point in chart
    )
