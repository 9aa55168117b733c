"""Findings about a test certificate, from evidence that was recorded after its issue."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from daq.engine.search import runs_of
from daq.findings import corrections, dates, method_comparison
from daq.lab.findings import Finding, blocking_error, warning_finding
from daq.lab.numbering import CERTIFICATE, format_document_number
from daq.messages import Action, Message, Operation, sentences, suggest
from daq.methods.errors import OutsideMethod
from daq.methods.measured_density import SAME_TEMPERATURE_RANGE_C
from daq.methods.rounding import round_to
from daq.procedures.determination import Determination
from daq.runs.own_uncertainties import input_entries, measured_at
from daq.runs.validity import dependency_chain, invalidation_reason
from daq.samples.combining import combine_runs
from daq.samples.details import details_of
from daq.samples.result import load_sample
from daq.samples.specs import find_spec
from db.records import Records
from db.schema import CertificateRow, SampleRow


class IssuedCertificate(NamedTuple):
    """An issued test certificate, and the present state of the determinations behind its result."""

    row: CertificateRow
    runs: Sequence[Determination]


def certificate_action(operation: Operation, row: CertificateRow) -> Action:
    """Return the suggestion of an operation on a certificate."""
    return suggest(operation, format_document_number(CERTIFICATE, row.number))


def amend_or_withdraw(row: CertificateRow) -> Message:
    """Return the advice for a certificate that no longer agrees with the records."""
    return sentences(
        Message("Amend the certificate.", certificate_action(Operation.AMEND_CERTIFICATE, row)),
        Message(
            "Alternatively, withdraw the certificate.",
            certificate_action(Operation.WITHDRAW_CERTIFICATE, row),
        ),
    )


def check_retests(records: Records, issued: IssuedCertificate) -> Iterator[Finding]:
    """Warn if a determination that the certificate did not use disagrees with its density."""
    row, certified_ids = issued.row, {run.id for run in issued.runs}
    record = records.get(SampleRow, row.sample_id)
    runs, kinds = runs_of(records, record), {run.kind for run in issued.runs}
    if len({run.kind for run in runs}) > 1:
        # A meter and a pycnometer are compared by their uncertainties, not by the reproducibility.
        sample = load_sample(records, record.name)
        findings = method_comparison.check_method_agreement(records, sample)
        yield from (finding for finding in findings if finding.needs_attention)
        comparisons = method_comparison.compare_methods(records, sample)
        pairs = ({comparison["method"], comparison["reference"]} for comparison in comparisons)
        compared_kinds = {kind for pair in pairs if pair & kinds for kind in pair} - kinds
        runs = [run for run in runs if run.kind not in compared_kinds]
    for run in runs:
        counts = run.result and not (run.exclusion or invalidation_reason(records, run))
        if isinstance(run, Determination) and counts and run.id not in certified_ids:
            yield from _check_retest(records, issued, run)


def _check_retest(
    records: Records, issued: IssuedCertificate, run: Determination
) -> Iterator[Finding]:
    certified_g_ml, certified_c = issued.row.density_and_temperature
    retest = combine_runs(records, [run])
    is_same_temperature = abs(retest.temperature_c - certified_c) <= SAME_TEMPERATURE_RANGE_C
    retest_g_ml = retest.density_at(certified_c) or (
        retest.density_g_ml if is_same_temperature else certified_g_ml
    )
    difference_g_ml = retest_g_ml - certified_g_ml
    limit_g_ml = max(other.precision.reproducibility_g_ml for other in (run, *issued.runs))
    if abs(difference_g_ml) <= limit_g_ml:
        return
    fact = Message(
        "The retest {run} on {day} differs from the certified density by {difference_g_ml:+f} "
        "g/mL. This difference exceeds the reproducibility limit of {limit_g_ml} g/mL.",
        run=run.name,
        day=run.day,
        difference_g_ml=round_to(difference_g_ml, run.rounding_step),
        limit_g_ml=limit_g_ml,
    )
    advice = sentences(
        Message(
            "If the run belongs to a new sample, correct the run's sample ID.",
            suggest(Operation.CORRECT_RUN, run.name, sample=None),
        ),
        Message(
            "If the retest is wrong, exclude the retest.", suggest(Operation.EXCLUDE_RUN, run.name)
        ),
        Message(
            "If the certified density is wrong, withdraw the certificate.",
            certificate_action(Operation.WITHDRAW_CERTIFICATE, issued.row),
        ),
    )
    yield warning_finding("retest-disagrees", fact, advice, run.id)


def check_later_corrections(records: Records, issued: IssuedCertificate) -> Iterator[Finding]:
    """Find data corrections made after the issue. One that changes the content is blocking."""
    row, runs = issued.row, [run for run in issued.runs if run.result]
    revision_ids = (
        revision.id
        for run in runs
        for source in dependency_chain(records, run)
        for revision in corrections.revisions_affecting(records, source)
    )
    # The last correction is the cause, so that a confirmation does not cover a later correction.
    cause = max([row.id, *revision_ids, *(run.finished_result.id for run in runs)])
    if cause == row.id:
        return
    current, advice = None, amend_or_withdraw(row)
    with suppress(OutsideMethod):  # the determinations have no temperature in common
        current = combine_runs(records, runs)
    if any((run.record.sample_id, run.product) != (row.sample_id, row.product) for run in runs):
        fact = Message(
            "One determination on the certificate now belongs to another sample or product. The "
            "change was made after the certificate was issued."
        )
        if all(run.record.sample_id != row.sample_id for run in runs):
            advice = Message(
                "Withdraw the certificate, because its determinations belong to another sample.",
                certificate_action(Operation.WITHDRAW_CERTIFICATE, row),
            )
    elif records.revisions_of(row):
        fact = Message(
            "After the certificate was issued, the sample was renamed “{sample}”.",
            sample=runs[0].sample_name,
        )
    elif current is None or current.replicates.density_g_ml is None:
        fact = Message(
            "Data was corrected after the certificate was issued. The certificate's "
            "determinations now disagree with each other, so no density can be reported for the "
            "sample."
        )
        exclude = Message("Exclude the wrong determination.", suggest(Operation.EXCLUDE_RUN))
        advice = sentences(exclude, advice)
    elif current.temperature_c != row.density_and_temperature[1]:
        fact = Message(
            "After a data correction, the result is {density_g_ml} g/mL at {temperature_c} °C. The "
            "certificate states a result at a different temperature, {certified_c} °C.",
            density_g_ml=current.reported_g_ml,
            temperature_c=current.temperature_c,
            certified_c=row.density_and_temperature[1],
        )
    elif current.reported_g_ml != row.density_and_temperature[0]:
        fact = Message(
            "After a data correction, the result is {density_g_ml} g/mL. The certificate "
            "states {certified_g_ml} g/mL.",
            density_g_ml=current.reported_g_ml,
            certified_g_ml=row.density_and_temperature[0],
        )
    else:
        fact = Message(
            "The records were corrected after the certificate was issued. The corrected records "
            "give the same density."
        )
        advice = Message(
            "Amend the certificate, so that the certificate lists the data correction.",
            certificate_action(Operation.AMEND_CERTIFICATE, row),
        )
        yield warning_finding("corrected-since", fact, advice, cause)
        return
    yield blocking_error("corrected-since", fact, advice, cause)


def check_certificate_dates(records: Records, issued: IssuedCertificate) -> Iterator[Finding]:
    """Check the order of the dates, with the sample details as they were at the time of issue."""
    row = issued.row
    as_issued = (
        records.without_corrections.get(CertificateRow, row.id)
        if records.revisions_of(row)
        else row
    )
    sample = records.get(SampleRow, as_issued.sample_id)
    return dates.check_date_order(records, sample, issued.runs, row)


def check_corrected_spec(records: Records, issued: IssuedCertificate) -> Iterator[Finding]:
    """Warn if the certificate's specification was corrected after the issue."""
    name = details_of(records, issued.row.sample_id, before=issued.row.id).spec
    if name and (spec := find_spec(records, name)).id > issued.row.id:
        fact = Message(
            "After the certificate was issued, the specification {spec} was corrected. "
            "Reason: {reason}",
            spec=name,
            reason=spec.reason,
        )
        yield warning_finding("corrected-since", fact, amend_or_withdraw(issued.row), spec.id)


def check_retracted_uncertainties(records: Records, issued: IssuedCertificate) -> Iterator[Finding]:
    """Warn if U has changed because an uncertainty input was marked as entered in error."""
    row, runs = issued.row, [run for run in issued.runs if run.result]
    entries = input_entries(records, measured_at(runs)) if runs else []
    retractions = filter(None, map(records.retraction_of, entries))
    later = [retraction for retraction in retractions if retraction.id > row.id]
    if not later:
        return
    with suppress(OutsideMethod):  # another finding reports that the runs give no result
        current_g_ml = combine_runs(records, runs).budget.reported_uncertainty
        if current_g_ml != row.expanded_uncertainty_g_ml:
            fact = Message(
                "After the certificate was issued, one of the laboratory's uncertainty inputs was "
                "marked as entered in error. The expanded uncertainty is now {current_g_ml:f} "
                "g/mL, and was {certified_g_ml:f} g/mL when the certificate was issued.",
                current_g_ml=current_g_ml,
                certified_g_ml=row.expanded_uncertainty_g_ml,
            )
            cause = max(retraction.id for retraction in later)
            yield warning_finding("corrected-since", fact, amend_or_withdraw(row), cause)
