"""Tracing anything that has a name: a run, a sample, a certificate or a recorded conversion."""

import re
from collections.abc import Callable, Iterator

from daq.audit.run_trace import trace_file, trace_run
from daq.audit.tree import Node, node, signed
from daq.bench.search import find_run, load_run, runs_of
from daq.cargo import records as conversions
from daq.cargo.doubts import doubts_about
from daq.certificates import register
from daq.certificates.evidence import Evidence, attached_to
from daq.lab import text
from daq.lab.errors import NotFound, Refused
from daq.lab.findings import views
from daq.quantity import register as reports
from daq.review.corrections import in_words
from daq.samples.details import entries_of
from daq.samples.result import load_sample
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
    SampleRow,
)

_OUR_OWN = re.compile("R-[0-9]+|C-[0-9]{6,}|V-[0-9]+|Q-[0-9]{6,}")


def trace(records: Records, name: str) -> Node:
    """A name just as pycnolab gives it comes first; then a sample's; then a short form, as C1."""
    name = text.name(name, "The name")
    ways: list[Callable[[], Node]] = [
        lambda: trace_run(records, find_run(records, name)),
        lambda: trace_certificate(records, register.find(records, name)),
        lambda: trace_conversion(records, conversions.find_conversion(records, name)),
        lambda: trace_report(records, reports.find(records, name)),
    ]
    ways.insert(len(ways) if _OUR_OWN.fullmatch(name) else 0, lambda: trace_sample(records, name))
    for way in ways:
        try:
            return way()
        except NotFound:
            continue
    raise NotFound(
        f"No run, sample, certificate, report or conversion is named {name!r}. "
        "`pycnolab runs` and `pycnolab certificate list` show them."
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
    if mark := register.withdrawal_of(records, row):
        yield signed(mark, f"Withdrawn: {mark.reason}")
    if old := records.optional(CertificateRow, row.supersedes_id):
        yield node(old, f"Replaces {register.name_of(old)}: {row.amendment_reason}")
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
        yield node(file, words, [_trace_evidence(attached_to(file.content))])
    for determination in conversions.determinations_of(records, row):
        yield trace_run(records, load_run(records, determination.run_id))


def trace_report(records: Records, row: ReportRow) -> Node:
    now = reports.summary(records, row)
    held = {register.pdf_of(records, each): each for each in reports.certificates_of(records, row)}

    def certified(pdf: bytes) -> Node:
        return (
            trace_certificate(records, held[pdf])
            if pdf in held
            else _trace_evidence(attached_to(pdf))
        )

    inside = _trace_gaugings(reports.pdf_of(records, row), certified)
    below = [trace_file(records, row.file_id), *inside["rests_on"]]
    state = "" if now["state"] == "valid" else f", {now['state'].upper()}"
    return {**signed(row, inside["summary"] + state, below), "findings": now["findings"]}


def trace_report_pdf(pdf: bytes) -> Node:
    from daq.certificates.papers import check
    from daq.quantity.paper import QUANTITY_REPORT

    for problem in check(QUANTITY_REPORT, pdf).problems:
        raise Refused(f"The report does not verify. {problem}")
    return _trace_gaugings(pdf, lambda certificate: _trace_evidence(attached_to(certificate)))


def _trace_gaugings(pdf: bytes, certified: Callable[[bytes], Node]) -> Node:
    """Each certificate is under the first gauging that used it."""
    from daq.quantity import paper

    attached = paper.attached_to(pdf)
    stated, unseen = attached.stated, dict(attached.certificates)
    below: list[Node] = []
    for given, tank in zip(attached.gaugings, stated["tanks"], strict=True):
        summary = (
            "Tank {tank}: {volume_gross} {volume_unit} × VCF {vcf} × {density_air_g_ml} g/mL = "
            "{tonnes_air:.3f} t in air; its density is {density}".format(**tank)
            if tank["vcf"]
            else f"Tank {tank['tank']}: empty"
        )
        summary += "".join(f", {each}" for each in (tank["certificate"], tank["gauging"]) if each)
        used = [certified(unseen.pop(given.certificate))] if given.certificate in unseen else []
        below.append(
            {"table": "gaugings", "summary": summary, "record": dict(tank), "rests_on": used}
        )
    summary = (
        f"Report {stated['number']}, for {stated['reference']}: "
        f"{stated['total']['tonnes_air']:.3f} t in air"
    )
    total = dict(stated["total"])
    return {"table": ReportRow.table.name, "summary": summary, "record": total, "rests_on": below}


def trace_pdf(pdf: bytes) -> Node:
    """From the records inside a certificate, once it has verified."""
    from daq.certificates.checking import check_pdf  # pyHanko is slow to import

    checked = check_pdf(pdf)
    if checked.evidence is None:
        raise Refused(f"The certificate does not verify. {checked.problems[0]}")
    return _trace_evidence(checked.evidence)


def _trace_evidence(attached: Evidence) -> Node:
    with attached.records() as records:
        return trace_sample(records, attached.statement["sample"])
