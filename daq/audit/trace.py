"""Trace a run, a sample, a certificate, a quantity report, a conversion or a signed PDF."""

import re
from collections.abc import Callable, Iterator

from daq.audit.run_trace import revision_nodes, trace_file, trace_run
from daq.audit.tree import TraceNode, make_attributed_node, make_node
from daq.cargo import conversion_records as conversions
from daq.cargo.conversion_status import conversion_status
from daq.cargo.reports import register as reports
from daq.cargo.reports.register import REPORTS
from daq.documents import audit_records
from daq.documents.certificates import register
from daq.documents.certificates.register import CERTIFICATES
from daq.engine.recheck import recheck_run
from daq.engine.search import find_run, load_run, runs_of
from daq.lab import text
from daq.lab.errors import NotFound, Refused
from daq.lab.findings import finding_views
from daq.lab.labels import status_label
from daq.messages import Message, Operation, suggest
from daq.methods.rounding import round_up
from daq.samples.details import detail_entries_of
from daq.samples.result import load_sample
from daq.tanks import register as tanks
from daq.verification.attachment import Attachment, read_attachment
from db.records import Records
from db.schema import (
    AccountRow,
    CertificateRow,
    CheckLiquidRow,
    ConversionRow,
    CustomProductRow,
    FileRow,
    JustificationRow,
    ReportProductRow,
    ReportRow,
    ReportTableRow,
    RunRow,
    SampleRow,
    TankRow,
    TankTableRow,
)

_GENERATED_NAME = re.compile("R-[0-9]+|C-[0-9]{6,}|V-[0-9]+|Q-[0-9]{6,}")


def trace_by_name(records: Records, name: str) -> TraceNode:
    """Return the trace of whatever has this name. Raises NotFound.

    A name in the exact form that pycnolab generates has priority, then a sample ID, and then a
    short form such as C1.
    """
    name = text.parse_name(name, "The name")
    lookups: list[Callable[[], TraceNode]] = [
        lambda: trace_run(records, find_run(records, name)),
        lambda: trace_certificate(records, CERTIFICATES.find(records, name)),
        lambda: trace_conversion(records, conversions.find_conversion(records, name)),
        lambda: trace_report(records, REPORTS.find(records, name)),
    ]
    lookups.insert(
        len(lookups) if _GENERATED_NAME.fullmatch(name) else 0, lambda: trace_sample(records, name)
    )
    for lookup in lookups:
        try:
            return lookup()
        except NotFound:
            continue
    raise NotFound(
        "There is no run, sample, certificate, report or conversion named {name!r}. Check the "
        "spelling.",
        suggest(Operation.LIST_RUNS),
        name=name,
    )


def trace_sample(records: Records, name: str) -> TraceNode:
    """Return the trace of a sample's details and determinations."""
    sample = load_sample(records, name)
    summary = sample.obstacle.text if sample.obstacle else ""
    if sample.replicates and not sample.obstacle:
        summary = (
            f"{sample.result.density_g_ml:.6f} g/mL at {sample.result.temperature_c} °C, "
            f"{sample.replicates.action} of {len(sample.counted)}"
        )
    children = [
        *(
            make_attributed_node(row, "Details entered")
            for row in detail_entries_of(records, sample.record.id)
        ),
        *(
            make_node(row, f"Check liquid, with a known density of {row.density_20c_g_ml} g/mL")
            for row in records.where(CheckLiquidRow.sample_id, sample.record.id)
        ),
        *(trace_run(records, run) for run in (*sample.counted, *sample.excluded)),
    ]
    summary = Message("Sample {sample}: {summary}", sample=sample.name, summary=summary)
    return make_node(sample.record, summary, children)


def trace_certificate(records: Records, row: CertificateRow) -> TraceNode:
    """Return the trace of a test certificate, with the runs that existed at its issue."""
    current = register.summarise(records, row)
    summary = (
        "Certificate {number}, {sample} ({product}): {density_g_ml} ± {printed_g_ml} g/mL at "
        "{temperature_c} °C, {status}".format(
            **current,
            printed_g_ml=round_up(row.expanded_uncertainty_g_ml, current["density_g_ml"]),
            status=status_label(current["state"]).lower(),
        )
    )
    return make_attributed_node(
        row, summary + ", simulated" * row.simulated, _certificate_dependencies(records, row)
    )


def _certificate_dependencies(records: Records, row: CertificateRow) -> Iterator[TraceNode | None]:
    if withdrawal := CERTIFICATES.withdrawal_of(records, row):
        yield make_attributed_node(withdrawal, f"Withdrawn: {withdrawal.reason}")
    if old := records.get_optional(CertificateRow, row.supersedes_id):
        yield make_node(old, f"Replaces {CERTIFICATES.name_of(old)}: {row.amendment_reason}")
    if reviewer := records.get_optional(AccountRow, row.reviewer_id):
        yield make_node(reviewer, f"Authorised with the password of {reviewer.name}")
    for justification in records.where(JustificationRow.certificate_id, row.id):
        reason = justification.reason and f" Justification: {justification.reason}"
        yield make_attributed_node(justification, f"Finding: {justification.finding}{reason}")
    yield trace_file(records, row.file_id)
    yield from revision_nodes(records, row)
    sample_id = records.without_corrections.get(CertificateRow, row.id).sample_id
    for entry in detail_entries_of(records, sample_id):
        if entry.id < row.id:
            yield make_attributed_node(entry, "Details entered")
    runs_at_issue = runs_of(records.as_of(row.id), records.get(SampleRow, sample_id))
    for run in (load_run(records, earlier.id) for earlier in runs_at_issue):
        if run.id < row.id:  # including excluded runs, because the certificate lists them
            yield trace_run(records, run)


def trace_conversion(records: Records, row: ConversionRow) -> TraceNode:
    """Return the trace of a recorded conversion, with the findings that now affect it."""
    result = row.result
    weight = ""
    if result["weight_air"] is not None:
        weight = f", {result['weight_air']:.3f} {result['weight_unit']} in air"
    summary = (
        f"{conversions.quantity_record_name(row)}, for {row.reference}: {result['product']} by "
        f"{result['standard']}, VCF {result['vcf']}{weight}"
    )
    status = conversion_status(records, row)
    traced = make_attributed_node(
        row,
        summary + ", REVIEW REQUIRED" * (status.state != "valid"),
        _conversion_dependencies(records, row),
    )
    return {**traced, "findings": finding_views(status.findings)}


def _conversion_dependencies(records: Records, row: ConversionRow) -> Iterator[TraceNode]:
    if row.custom_product_id:
        yield _trace_product(records, row.custom_product_id)
    if certificate := records.get_optional(CertificateRow, row.certificate_id):
        yield trace_certificate(records, certificate)
    if file := records.get_optional(FileRow, row.file_id):
        summary = f"File {file.name}, SHA-256 {file.sha256}"
        yield make_node(file, summary, [_trace_embedded(file.content)])
    for determination in conversions.determinations_of(records, row):
        yield trace_run(records, load_run(records, determination.run_id))


def _trace_product(records: Records, product_id: int) -> TraceNode:
    row = records.get(CustomProductRow, product_id)
    return make_attributed_node(
        row, f"Custom product {row.name}", [trace_file(records, row.file_id)]
    )


def _trace_tank_table(records: Records, table_id: int) -> TraceNode:
    entry = records.without_corrections.get(TankTableRow, table_id)
    tank, retraction = records.get(TankRow, entry.tank_id), records.retraction_of(entry)
    file_ids = entry.file_id, entry.fractions_file_id, entry.trim_file_id, entry.list_file_id
    children = [trace_file(records, file_id) for file_id in file_ids]
    if retraction:
        children.append(make_attributed_node(retraction, f"Entered in error: {retraction.reason}"))
    summary = (
        f"Capacity table of tank {tanks.tank_title(tank.name, tank.vessel)}, "
        f"entry {tanks.entry_number(records, entry)}"
    )
    return make_attributed_node(entry, summary, children)


def trace_report(records: Records, row: ReportRow) -> TraceNode:
    """Return the trace of a quantity report, with the findings that now affect it."""
    current = reports.report_summary(records, row)
    stored = {
        CERTIFICATES.pdf_of(records, certificate): certificate
        for certificate in reports.certificates_of(records, row)
    }

    def trace_used_certificate(pdf: bytes) -> TraceNode:
        return trace_certificate(records, stored[pdf]) if pdf in stored else _trace_embedded(pdf)

    gaugings = _trace_gaugings(REPORTS.attachment_of(records, row), trace_used_certificate)
    tables = records.where(ReportTableRow.report_id, row.id)
    products = records.where(ReportProductRow.report_id, row.id)
    children = [
        trace_file(records, row.file_id),
        *gaugings["rests_on"],
        *(_trace_tank_table(records, used.table_id) for used in tables),
        *(_trace_product(records, used.product_id) for used in products),
    ]
    state = "" if current["state"] == "valid" else f", {status_label(current['state']).upper()}"
    return {
        **make_attributed_node(row, gaugings["summary"] + state, children),
        "findings": current["findings"],
    }


def trace_pdf(pdf: bytes) -> TraceNode:
    """Verify a signed document of any type, and trace it from the evidence inside it."""
    from daq.verification.document import verified_attachment  # pyHanko is slow to import

    attachment = verified_attachment(pdf)
    if attachment.type == "report":
        return _trace_gaugings(attachment, _trace_embedded)
    return _trace_audit_records(attachment)


def _trace_gaugings(
    attachment: Attachment, trace_used_certificate: Callable[[bytes], TraceNode]
) -> TraceNode:
    """Trace a report's gaugings. Each certificate appears under the first that used it."""
    content = attachment.content
    untraced = {pdf: read_attachment(pdf).content["number"] for pdf in attachment.embedded.values()}
    children: list[TraceNode] = []
    for tank in content["tanks"]:
        summary = (
            "Tank {tank}: {volume_gross} {volume_unit} × VCF {vcf} × {density_air_g_ml} g/mL = "
            "{tonnes_air:.3f} t in air. Source density: {density}".format(**tank)
            if tank["vcf"]
            else f"Tank {tank['tank']}: empty"
        )
        summary += "".join(f", {name}" for name in (tank["certificate"], tank["gauging"]) if name)
        first_use = [pdf for pdf, number in untraced.items() if number == tank["certificate"]]
        used = [trace_used_certificate(pdf) for pdf in first_use if untraced.pop(pdf)]
        children.append(
            {"table": "gaugings", "summary": summary, "record": dict(tank), "rests_on": used}
        )
    summary = (
        f"Report {content['number']}, for {content['reference']}: "
        f"{content['total']['tonnes_air']:.3f} t in air"
    )
    total = dict(content["total"])
    return {
        "table": ReportRow.table.name,
        "summary": summary,
        "record": total,
        "rests_on": children,
    }


def _trace_embedded(pdf: bytes) -> TraceNode:
    return _trace_audit_records(read_attachment(pdf))


def _trace_audit_records(attachment: Attachment) -> TraceNode:
    """Trace the rows inside a document. Verification skips them, so they are checked here."""
    with audit_records.load_rows(attachment.records) as records:
        for run in records.all(RunRow):
            for problem in recheck_run(records, run.id):
                raise Refused(
                    "The audit trail inside the document is not consistent: {problem}. Do not "
                    "rely on this document.",
                    problem=problem,
                )
        if attachment.type == "calibration":
            return trace_run(records, find_run(records, attachment.content["run"]))
        return trace_sample(records, attachment.content["sample"])
