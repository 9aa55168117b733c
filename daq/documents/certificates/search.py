"""Search for samples and test certificates by any part of their IDs, details or dates."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import chain, islice

from pydantic import Field

from daq.documents.certificates import register
from daq.documents.certificates.register import CERTIFICATES
from daq.documents.register import DocumentState
from daq.lab import text
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.lab.requests import Count, Name, RequestModel
from daq.lab.sample_fields import DATE_FIELD_NAMES, SEARCHABLE_FIELD_NAMES
from daq.lab.text_index import Fields, Term, TextIndex, search_key
from daq.methods.products import PRODUCTS
from daq.samples.work_queues import LinkedRecord, SampleCatalogue, SampleSummary
from db.records import Records
from db.schema import CertificateRow, CheckLiquidRow, RunRow, SampleRow

_NAME_FIELDS = ("name", *SEARCHABLE_FIELD_NAMES, "number")
_DATE = re.compile(r"(19|20)\d\d(-\d\d?){0,2}|\d\d-\d\d")
_CERTIFICATE_NUMBER = re.compile(r"c-\d+")


class ListCertificatesRequest(RequestModel):
    """A request for one page of test certificates, either searched for or filtered."""

    q: str = Field("", title="Search", description="Any part of a number, sample ID or detail")
    sample: Name | None = Field(None, title="Sample ID")
    state: DocumentState | None = Field(None, title="Status")
    limit: Count = Field(50, title="Limit", description="The maximum number of certificates")
    offset: Count = Field(0, title="Offset", description="The number of certificates to skip")


class SearchIndex:
    """The search indexes of samples and certificates. Threads can share one instance."""

    def __init__(self, catalogue: SampleCatalogue) -> None:
        self._catalogue = catalogue
        self._samples, self._certificates = TextIndex(), TextIndex()
        self._seq = 0

    def samples(self, records: Records, query: str, limit: int, offset: int = 0) -> list[SampleRow]:
        """Return the matching samples, newest first. Check liquids are not included."""
        row_ids = self._find(records, self._samples, _interpretations(query), limit, offset)
        return [records.get(SampleRow, row_id) for row_id in row_ids]

    def certificates(
        self, records: Records, query: str, limit: int, offset: int = 0
    ) -> list[CertificateRow]:
        """Return the matching certificates, newest first."""
        row_ids = self._find(records, self._certificates, _interpretations(query), limit, offset)
        return [records.get(CertificateRow, row_id) for row_id in row_ids]

    def tank_history(
        self, records: Records, tank: str, product: str, limit: int
    ) -> list[SampleRow]:
        """Return the latest samples that have runs, from exactly this tank and of this product."""
        terms = [Term(_delimited(key), ("series",)) for key in _series_keys(tank, product)]
        row_ids = self._find(records, self._samples, [terms] if terms else [], limit, 0)
        return [records.get(SampleRow, row_id) for row_id in row_ids]

    def refresh(self, records: Records) -> None:
        """Add the records that were written since the last call to the indexes."""
        with self._catalogue.lock:
            seq = self._catalogue.refresh(records)
            briefs = sorted(self._catalogue.changed_after(self._seq), key=lambda brief: brief.id)
            self._samples.put((brief.id, _sample_fields(brief)) for brief in briefs)
            issued = {
                part.id: _certificate_fields(brief, part)
                for brief in briefs
                for part in brief.records_in(CertificateRow)
            }
            self._certificates.put(sorted(issued.items()))
            self._seq = seq

    def _find(
        self,
        records: Records,
        index: TextIndex,
        interpretations: Sequence[Sequence[Term]],
        limit: int,
        offset: int,
    ) -> list[int]:
        """Return the row IDs that match the first interpretation that has any match."""
        with self._catalogue.lock:
            self.refresh(records)
            last = records.head().seq
            for terms in interpretations:
                matches = (row_id for row_id in index.find(terms) if row_id <= last)
                for first in matches:
                    return list(islice(chain([first], matches), offset, offset + limit))
        return []


def find_certificates(
    lab: Lab, records: Records, request: ListCertificatesRequest, index: SearchIndex | None = None
) -> list[register.CertificateSummary]:
    """Return the requested certificates, newest first. A server passes its long-lived index."""
    if not request.q.strip():
        return register.list_summaries(lab, records, **request.model_dump(exclude={"q"}))
    if request.sample is not None or request.state:
        raise Refused(
            "Use either q or {key}, not both.", key="state" if request.state else "sample"
        )
    index = index or SearchIndex(SampleCatalogue())
    rows = index.certificates(records, request.q, request.limit, request.offset)
    return register.indexed_summaries(lab, records, rows)


def _interpretations(query: str) -> list[list[Term]]:
    """Return the ways to search for a query: first as one phrase, and then as separate words."""
    query = search_key(query)
    phrase, by_word = [Term(query, _NAME_FIELDS)], list(_terms(query))
    return [terms for terms in ([phrase, by_word] if " " in query else [by_word]) if terms]


def _terms(query: str) -> Iterator[Term]:
    """Yield a term for each word. Only dates are sought in dates, or 12 would match December."""
    for words, day in _relative_dates().items():
        query = re.sub(rf"(?<!\S){words}(['’]s)?(?!\S)", day, query)
    remaining = iter(query.split())
    for word in remaining:
        if word in SEARCHABLE_FIELD_NAMES and (value := next(remaining, None)):
            yield Term(value, (word,))
        elif _DATE.fullmatch(word):
            yield Term(word, (*_NAME_FIELDS, "days"))
        elif word in PRODUCTS:
            yield Term(word, (*_NAME_FIELDS, "product"))
        elif _CERTIFICATE_NUMBER.fullmatch(word):
            yield Term(word, (*_NAME_FIELDS, "certificates"))
        else:
            yield Term(word, _NAME_FIELDS)


def _relative_dates() -> dict[str, str]:
    today = text.today()
    return {
        "today": f"{today}",
        "yesterday": f"{today - timedelta(days=1)}",
        "this month": f"{today:%Y-%m}",
        "last month": f"{today.replace(day=1) - timedelta(days=1):%Y-%m}",
    }


def _sample_fields(brief: SampleSummary) -> Fields:
    if brief.is_vacated or brief.records_in(CheckLiquidRow):
        return {}
    issued = brief.records_in(CertificateRow)
    return _common_fields(brief, issued) | {
        "certificates": " ".join(map(_number_spellings, issued))
    }


def _certificate_fields(brief: SampleSummary, issued: LinkedRecord) -> Fields:
    return _common_fields(brief, [issued]) | {"number": _number_spellings(issued)}


def _common_fields(brief: SampleSummary, issued: Sequence[LinkedRecord]) -> dict[str, str]:
    details, runs = brief.details, brief.records_in(RunRow)
    product = runs[-1].values["product"] if runs else details.product or ""
    days: set[date | None] = {getattr(details, name) for name in DATE_FIELD_NAMES}
    days.update(run.values["started_on"] for run in runs)
    days.update(part.values["recorded_at"].astimezone().date() for part in issued)
    return {
        "name": search_key(brief.name),
        **{label: search_key(getattr(details, label) or "") for label in SEARCHABLE_FIELD_NAMES},
        "product": product,
        "days": " ".join(str(day) for day in days if day),
        "series": "".join(map(_delimited, _series_keys(details.tank or "", product)))
        if runs
        else "",
    }


def _number_spellings(issued: LinkedRecord) -> str:
    """Return a certificate's number in full and without its leading zeros."""
    return f"{CERTIFICATES.name_for(issued.values['number']).lower()} c-{issued.values['number']}"


def _series_keys(tank: str, product: str) -> list[str]:
    return [
        f"{prefix} {search_key(name)}"
        for prefix, name in (("T", tank), ("P", product))
        if name.strip()
    ]


def _delimited(name: str) -> str:
    return f"\t{name}\t"  # folded text has no tab
