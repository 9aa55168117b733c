"""Tracing anything that has a name: a run, a sample, a certificate or a recorded conversion."""

import re
from collections.abc import Callable, Iterator

from daq.audit.run_trace import trace_file, trace_run
from daq.audit.tree import Node, node, signed
from daq.cargo import records as conversions
from daq.cargo.doubts import doubts_about
from daq.cargo.reports import register as reports
from daq.cargo.reports.register import REPORTS
from daq.documents import audit_records
from daq.documents.certificates import register
from daq.documents.certificates.register import CERTIFICATES
from daq.engine.recheck import recheck_run
from daq.engine.search import find_run, load_run, runs_of
from daq.findings.corrections import in_words
from daq.lab import text
from daq.lab.errors import NotFound, Refused
from daq.lab.findings import views
from daq.samples.details import entries_of
from daq.samples.result import load_sample
from daq.verification.attachment import Attachment, read_attachment
from db.records import Records
from db.schema import (
    AccountRow,
    AnswerRow,
    CertificateRow,
    CheckLiquidRow,
    ConversionRow,
    CustomProductRow,
    FileRow,
    ReportRow,
    RunRow,
    SampleRow,
)

_OUR_OWN = re.compile("R-[0-9]+|C-[0-9]{6,}|V-[0-9]+|Q-[0-9]{6,}")


def trace(records: Records, name: str) -> Node:
    """A name just as pycnolab gives it comes first; then a sample's; then a short form, as C1."""
    name = text.name(name, "The name")
    ways: list[Callable[[], Node]] = [
        lambda: trace_run(records, find_run(records, name)),
        lambda: trace_certificate(records, CERTIFICATES.find(records, name)),
        lambda: trace_conversion(records, conversions.find_conversion(records, name)),
        lambda: trace_report(records, REPORTS.find(records, name)),
    ]
    ways.insert(len(ways) if _OUR_OWN.fullmatch(name) else 0, lambda: trace_sample(records, name))
    for way in ways:
        try:
            return way()
        except NotFound:
            continue
    raise NotFound(
        "No run, sample, certificate, report or conversion is named {name!r}. "
        "`pycnolab runs` and `pycnolab certificate list` show them.",
        name=name,
    )


def trace_sample(records: Records, name: str) -> Node:
    sample = load_sample(records, name)
    words = sample.obstacle.text if sample.obstacle else ""
    if sample.replicates and not sample.obstacle:
        taken = f"{sample.replicates.action} of {len(sample.counted)}"
        words = (
            f"{sample.result.density_g_ml:.6f} g/mL at {sample.result.temperature_c} °C, {taken}"
        )
    below = [
        *(signed(row, "Details entered") for row in entries_of(records, sample.record.id)),
        *(
            node(row, f"A check liquid of {row.density_20c_g_ml} g/mL")
            for row in records.where(CheckLiquidRow.sample_id, sample.record.id)
        ),
        *(trace_run(records, run) for run in (*sample.counted, *sample.left_out)),
    ]
    return node(sample.record, f"Sample {sample.name}: {words}", below)


def trace_certificate(records: Records, row: CertificateRow) -> Node:
    summary = (
        "Certificate {number}, {sample} ({product}): {density_g_ml} ± "
        "{expanded_uncertainty_g_ml} g/mL at {temperature_c} °C, {state}".format(
            **register.summary(records, row)
        )
    )
    return signed(row, summary + ", simulated" * row.simulated, _under_certificate(records, row))


def _under_certificate(records: Records, row: CertificateRow) -> Iterator[Node | None]:
    if mark := CERTIFICATES.withdrawal_of(records, row):
        yield signed(mark, f"Withdrawn: {mark.reason}")
    if old := records.optional(CertificateRow, row.supersedes_id):
        yield node(old, f"Replaces {CERTIFICATES.name_of(old)}: {row.amendment_reason}")
    if reviewer := records.optional(AccountRow, row.reviewer_id):
        yield node(reviewer, f"Authorised with the password of {reviewer.name}")
    for answer in records.where(AnswerRow.certificate_id, row.id):
        yield signed(answer, f"Finding: {answer.finding} Answer: {answer.reason}")
    yield trace_file(records, row.file_id)
    yield from (node(each, in_words(records, each)) for each in records.revisions_of(row))
    sample_id = records.as_written.get(CertificateRow, row.id).sample_id
    for entry in entries_of(records, sample_id):
        if entry.id < row.id:
            yield signed(entry, "Details entered")
    then = runs_of(records.as_of(row.id), records.get(SampleRow, sample_id))
    for run in (load_run(records, each.id) for each in then):
        if run.id < row.id:  # those set aside too, as the certificate tells of them
            yield trace_run(records, run)


def trace_conversion(records: Records, row: ConversionRow) -> Node:
    result = row.result
    weight = ""
    if result["weight_air"] is not None:
        weight = f", {result['weight_air']:.3f} {result['weight_unit']} in air"
    summary = (
        f"{conversions.name_of(row)}, for {row.reference}: {result['product']} by "
        f"{result['standard']}, VCF {result['vcf']}{weight}"
    )
    doubts = views(doubts_about(records, row))
    traced = signed(row, summary + ", IN DOUBT" * bool(doubts), _under_conversion(records, row))
    return {**traced, "findings": doubts}


def _under_conversion(records: Records, row: ConversionRow) -> Iterator[Node]:
    if custom := records.optional(CustomProductRow, row.custom_product_id):
        yield signed(custom, f"Custom product {custom.name}", [trace_file(records, custom.file_id)])
    if certificate := records.optional(CertificateRow, row.certificate_id):
        yield trace_certificate(records, certificate)
    if file := records.optional(FileRow, row.file_id):
        words = f"File {file.name}, SHA-256 {file.sha256}"
        yield node(file, words, [_trace_embedded(file.content)])
    for determination in conversions.determinations_of(records, row):
        yield trace_run(records, load_run(records, determination.run_id))


def trace_report(records: Records, row: ReportRow) -> Node:
    now = reports.summary(records, row)
    held = {
        CERTIFICATES.pdf_of(records, each): each for each in reports.certificates_of(records, row)
    }

    def certified(pdf: bytes) -> Node:
        return trace_certificate(records, held[pdf]) if pdf in held else _trace_embedded(pdf)

    inside = _trace_gaugings(REPORTS.attachment_of(records, row), certified)
    below = [trace_file(records, row.file_id), *inside["rests_on"]]
    state = "" if now["state"] == "valid" else f", {now['state'].upper()}"
    return {**signed(row, inside["summary"] + state, below), "findings": now["findings"]}


def trace_pdf(pdf: bytes) -> Node:
    """Trace a signed document of any type from the evidence inside it, once it has verified."""
    from daq.verification.document import verified_attachment  # pyHanko is slow to import

    attachment = verified_attachment(pdf)
    if attachment.type == "report":
        return _trace_gaugings(attachment, _trace_embedded)
    return _trace_audit_records(attachment)


def _trace_gaugings(attachment: Attachment, certified: Callable[[bytes], Node]) -> Node:
    """Each certificate is under the first gauging that used it."""
    stated = attachment.content
    unseen = {pdf: read_attachment(pdf).content["number"] for pdf in attachment.embedded.values()}
    below: list[Node] = []
    for tank in stated["tanks"]:
        summary = (
            "Tank {tank}: {volume_gross} {volume_unit} × VCF {vcf} × {density_air_g_ml} g/mL = "
            "{tonnes_air:.3f} t in air; its density is {density}".format(**tank)
            if tank["vcf"]
            else f"Tank {tank['tank']}: empty"
        )
        summary += "".join(f", {each}" for each in (tank["certificate"], tank["gauging"]) if each)
        first_use = [pdf for pdf, number in unseen.items() if number == tank["certificate"]]
        used = [certified(pdf) for pdf in first_use if unseen.pop(pdf)]
        below.append(
            {"table": "gaugings", "summary": summary, "record": dict(tank), "rests_on": used}
        )
    summary = (
        f"Report {stated['number']}, for {stated['reference']}: "
        f"{stated['total']['tonnes_air']:.3f} t in air"
    )
    total = dict(stated["total"])
    return {"table": ReportRow.table.name, "summary": summary, "record": total, "rests_on": below}


def _trace_embedded(pdf: bytes) -> Node:
    return _trace_audit_records(read_attachment(pdf))


def _trace_audit_records(attachment: Attachment) -> Node:
    """Trace the rows inside a document. Verification skips them, so they are checked here."""
    with audit_records.loaded(attachment.records) as records:
        for run in records.all(RunRow):
            for problem in recheck_run(records, run.id):
                raise Refused(
                    "The document's audit trail is not consistent: {problem}.", problem=problem
                )
        if attachment.type == "calibration":
            return trace_run(records, find_run(records, attachment.content["run"]))
        return trace_sample(records, attachment.content["sample"])
