"""Findings about the calibration certificates whose corrections a run took."""

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal

from daq.equipment import certification
from daq.equipment.kinds import KINDS
from daq.findings.hindsight import is_judged
from daq.lab.findings import Fault, Finding, ask, stop
from daq.lab.text import quoted
from daq.messages import Message
from daq.methods.errors import OutsideMethod
from daq.runs.advice import JUSTIFY
from daq.runs.run import Run
from daq.runs.standing import Use, uses
from db.records import Records
from db.schema import EquipmentCertificateRow


def doubted(records: Records, run: Run) -> Iterator[Finding]:
    for use in uses(records, run):
        used = records.optional(EquipmentCertificateRow, use.certificate_id)
        if used and (struck := records.retraction_of(used)):
            yield stop(
                "certificate-retracted",
                f"It was corrected by the certificate {certification.title(used)} of "
                f"{use.item.name}, which was struck out. Reason: {struck.reason}",
                Message(
                    "Enter the right calibration certificate, and the result is recalculated. If there "
                    "is no such certificate, recalculate the result with "
                    "`pycnolab correct {run} --reason TEXT`.",
                    run=run.name,
                ),
                used.id,
            )
        elif is_judged(run):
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
                "Enter the calibration certificate again with its corrections, even if they are "
                "zero. Then mark the first entry as entered in error with "
                f"{_retract(records, use, used)}.",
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
                _choices(records, run, use, used, other),
                other.id,
            ).with_fault(Fault.of_correction(use.item.kind, gap))


def _retract(records: Records, use: Use, row: EquipmentCertificateRow) -> str:
    entry = certification.entry_number(records, row)
    return f"`pycnolab equipment retract {quoted(use.item.name)} --entry {entry} --reason TEXT`"


def _choices(
    records: Records,
    run: Run,
    use: Use,
    used: EquipmentCertificateRow | None,
    other: EquipmentCertificateRow,
) -> str:
    twice = used is not None and used.number == other.number
    ways = [f"If this later entry is wrong: {_retract(records, use, other)}."]
    if used:
        ways.append(f"If the earlier one is: {_retract(records, use, used)}.")
    if certification.day_of(other) <= run.day and not twice:
        ways.append(f"If it came late, apply it: `pycnolab correct {run.name} --reason TEXT`.")
    return " ".join([*ways, JUSTIFY])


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
