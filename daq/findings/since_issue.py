"""Findings about a certificate, from what has come to light since it was issued."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from daq.engine.search import runs_of
from daq.findings import corrections, dates, other_method
from daq.lab.findings import Finding, ask, stop
from daq.messages import Message
from daq.methods.errors import OutsideMethod
from daq.methods.measured import ONE_TEMPERATURE_C
from daq.methods.rounding import round_to
from daq.procedures.determination import Determination
from daq.runs.standing import lineage, withdrawn_because
from daq.samples.combined import combined
from daq.samples.details import details_of
from daq.samples.result import load_sample
from daq.samples.specs import find_spec
from db.records import Records
from db.schema import CertificateRow, SampleRow

_AMEND = "Amend the certificate, or withdraw it."


class Issued(NamedTuple):
    row: CertificateRow
    runs: Sequence[Determination]  # those that it counted, as they are now


def retests(records: Records, issued: Issued) -> Iterator[Finding]:
    row, own = issued.row, {run.id for run in issued.runs}
    record = records.get(SampleRow, row.sample_id)
    runs, kinds = runs_of(records, record), {run.kind for run in issued.runs}
    if len({run.kind for run in runs}) > 1:  # a meter and a pycnometer go by their U, not by R
        sample = load_sample(records, record.name)
        yield from (
            each for each in other_method.disagreement(records, sample) if each.needs_attention
        )
        pairs = (
            {each["method"], each["reference"]} for each in other_method.compared(records, sample)
        )
        others = {kind for pair in pairs if pair & kinds for kind in pair} - kinds
        runs = [run for run in runs if run.kind not in others]
    for run in runs:
        counts = run.result and not (run.exclusion or withdrawn_because(records, run))
        if isinstance(run, Determination) and counts and run.id not in own:
            certified_g_ml, at_c = row.certified
            again = combined(records, [run])
            same_bath = abs(again.temperature_c - at_c) <= ONE_TEMPERATURE_C
            again_g_ml = again.at(at_c) or (again.density_g_ml if same_bath else certified_g_ml)
            off_g_ml = again_g_ml - certified_g_ml
            shown = round_to(off_g_ml, run.reported_to)
            limit_g_ml = max(each.precision.reproducibility_g_ml for each in (run, *issued.runs))
            if abs(off_g_ml) > limit_g_ml:
                yield ask(
                    "retest-disagrees",
                    Message(
                        "The retest {run} of {day} is {shown:+f} g/mL from the "
                        "certified density; R is {limit_g_ml}.",
                        run=run.name,
                        day=run.day,
                        shown=shown,
                        limit_g_ml=limit_g_ml,
                    ),
                    Message(
                        "If the run is of a new sample: `pycnolab correct {run} --sample NAME "
                        "--reason TEXT`. If the retest is wrong, exclude the retest: "
                        "`pycnolab sample exclude {run} --reason TEXT`. If the certified density "
                        "is wrong, withdraw the certificate.",
                        run=run.name,
                    ),
                    run.id,
                )


def corrected(records: Records, issued: Issued) -> Iterator[Finding]:
    row, runs = issued.row, [run for run in issued.runs if run.result]
    behind = [each for run in runs for each in lineage(records, run)]
    since = [
        each for run in behind for each in corrections.behind(records, run) if each.id > row.id
    ]
    if not (since or any(run.found.id > row.id for run in runs)):
        return
    now, advice = None, _AMEND
    with suppress(OutsideMethod):  # they have no temperature in common
        now = combined(records, runs)
    if any((run.record.sample_id, run.product) != (row.sample_id, row.product) for run in runs):
        fact = "Since it was issued, a determination was found to be of another sample or product."
        if all(run.record.sample_id != row.sample_id for run in runs):
            advice = "Withdraw the certificate, because its determinations are of another sample."
    elif records.revisions_of(row):
        fact = f"Since it was issued, its sample was renamed {runs[0].sample_name}."
    elif now is None or now.replicates.density_g_ml is None:
        fact = "Since they were corrected, its determinations disagree."
        advice = (
            "Exclude the wrong determination with `pycnolab sample exclude RUN --reason TEXT` and "
            "amend the certificate, or withdraw the certificate."
        )
    elif now.temperature_c != row.certified[1]:
        fact = (
            f"Since they were corrected, its records give {now.reported_g_ml} g/mL at "
            f"{now.temperature_c} °C, not at {row.certified[1]} °C."
        )
    elif now.reported_g_ml != row.certified[0]:
        fact = (
            f"Since they were corrected, its records give {now.reported_g_ml} g/mL, "
            f"not {row.certified[0]}."
        )
    else:
        fact = "Its records were corrected after it was issued. They give the same density."
        yield ask("corrected-since", fact, "Amend the certificate, so that it says so.", row.id)
        return
    yield stop("corrected-since", fact, advice, row.id)


def of_its_dates(records: Records, issued: Issued) -> Iterator[Finding]:
    row = issued.row
    as_issued = records.as_written.get(CertificateRow, row.id) if records.revisions_of(row) else row
    return dates.in_order(records, records.get(SampleRow, as_issued.sample_id), issued.runs, row)


def corrected_spec(records: Records, issued: Issued) -> Iterator[Finding]:
    name = details_of(records, issued.row.sample_id, before=issued.row.id).spec
    if name and (spec := find_spec(records, name)).id > issued.row.id:
        fact = f"Since it was issued, its specification {name} was corrected: {spec.reason}"
        yield ask("corrected-since", fact, _AMEND, spec.id)
