"""Tracing anything that has a name: a run, a sample, a certificate or a recorded conversion."""

import re
from collections.abc import Callable, Iterator

from daq.audit.run_trace import trace_file, trace_run
from daq.audit.tree import Node, node, signed
from daq.cargo import records as conversions
from daq.certificates import register
from daq.certificates.evidence import Evidence, attached_to
from daq.lab import text
from daq.lab.errors import NotFound, Refused
from daq.runs.history import find_run, load_run
from daq.samples.result import review
from db import schema
from db.records import Record, Records

_OUR_OWN = re.compile("R-[0-9]+|C-[0-9]{6,}|V-[0-9]+")


def trace(records: Records, name: str) -> Node:
    """A name just as pycnolab gives it comes first; then a sample's; then a short form, as C1."""
    name = text.name(name, "The name")
    ways: list[Callable[[], Node]] = [
        lambda: trace_run(records, find_run(records, name)),
        lambda: trace_certificate(records, register.find(records, name)),
        lambda: trace_conversion(records, conversions.find_conversion(records, name)),
    ]
    ways.insert(len(ways) if _OUR_OWN.fullmatch(name) else 0, lambda: trace_sample(records, name))
    for way in ways:
        try:
            return way()
        except NotFound:
            continue
    raise NotFound(
        f"No run, sample, certificate or conversion is named {name!r}. "
        "`pycnolab runs` and `pycnolab certificate list` show them."
    )


def trace_sample(records: Records, name: str) -> Node:
    found = review(records, name)
    result = found.replicates
    words = found.obstacle
    if result and result.density_g_ml is not None:
        words = f"{result.density_g_ml:.6f} g/mL, {result.action} of {len(found.counted)}"
    below = [
        *_details(records, found.sample.id),
        *(
            node(schema.check_liquids, row, f"A check liquid of {row.density_20c_g_ml} g/mL")
            for row in records.where(schema.check_liquids, sample_id=found.sample.id)
        ),
        *(trace_run(records, run) for run in (*found.counted, *found.left_out)),
    ]
    return node(schema.samples, found.sample, f"Sample {found.sample.name}: {words}", below)


def _details(records: Records, sample_id: int) -> Iterator[Node]:
    for row in records.where(schema.sample_details, sample_id=sample_id):
        yield node(schema.sample_details, row, f"Details entered ({signed(row)})")


def trace_certificate(records: Records, row: Record) -> Node:
    view = register.summary(records, row)
    summary = (
        "Certificate {number}, {sample} ({product}): {density_20c_g_ml} ± "
        "{expanded_uncertainty_g_ml:f} g/mL, {state}".format(**view)
        + f"{', simulated' * row.simulated} ({signed(row)})"
    )
    return node(schema.certificates, row, summary, _under_certificate(records, row))


def _under_certificate(records: Records, row: Record) -> Iterator[Node | None]:
    for mark in records.where(schema.certificate_withdrawals, certificate_id=row.id):
        words = f"Withdrawn: {mark.reason} ({signed(mark)})"
        yield node(schema.certificate_withdrawals, mark, words)
    if old := records.optional(schema.certificates, row.supersedes_id):
        words = f"Replaces {register.name_of(old)}: {row.amendment_reason}"
        yield node(schema.certificates, old, words)
    if reviewer := records.optional(schema.accounts, row.reviewer_id):
        yield node(schema.accounts, reviewer, f"Authorised with the password of {reviewer.name}")
    yield trace_file(records, row.file_id)
    yield from (each for each in _details(records, row.sample_id) if each.record["id"] < row.id)
    for run in records.where(schema.runs, sample_id=row.sample_id):
        if run.id < row.id:  # those set aside too, as the certificate tells of them
            yield trace_run(records, load_run(records, run.id))


def trace_conversion(records: Records, row: Record) -> Node:
    result = row.result
    weight = ""
    if result["weight_air"] is not None:
        weight = f", {result['weight_air']:.3f} {result['weight_unit']} in air"
    summary = (
        f"{conversions.name_of(row)}, for {row.reference}: {result['product']} by "
        f"{result['standard']}, VCF {result['vcf']}{weight} ({signed(row)})"
    )
    return node(schema.conversions, row, summary, _under_conversion(records, row))


def _under_conversion(records: Records, row: Record) -> Iterator[Node]:
    if custom := records.optional(schema.custom_products, row.custom_product_id):
        words = f"Custom product {custom.name} ({signed(custom)})"
        yield node(schema.custom_products, custom, words, [trace_file(records, custom.file_id)])
    if certificate := records.optional(schema.certificates, row.certificate_id):
        yield trace_certificate(records, certificate)
    if file := records.optional(schema.files, row.file_id):
        words = f"File {file.name}, SHA-256 {file.sha256}"
        yield node(schema.files, file, words, [_trace_evidence(attached_to(file.content))])
    for source in records.where(schema.conversion_sources, conversion_id=row.id):
        determination = records.get(schema.determinations, source.determination_id)
        yield trace_run(records, load_run(records, determination.run_id))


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
