"""Search for samples and test certificates by any part of their IDs, details or dates."""

from collections.abc import Sequence
from dataclasses import replace

from pydantic import Field

from daq.documents.certificates import register
from daq.documents.certificates.register import CERTIFICATES
from daq.documents.register import DocumentState
from daq.documents.search import SearchIndex, days_field, number_spellings
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.lab.local_time import local_time
from daq.lab.requests import Count, Name, RequestModel
from daq.lab.sample_fields import DATE_FIELD_NAMES, SEARCHABLE_FIELD_NAMES
from daq.lab.text_index import SEPARATOR, Fields, Term, search_key
from daq.samples.details import details_of
from daq.samples.summaries import (
    SampleCertificate,
    SampleSummary,
    changed_samples,
    summarise_samples,
)
from db.records import Records
from db.schema import CertificateRow, SampleRow


class ListCertificatesRequest(RequestModel):
    """A request for one page of test certificates, either searched for or filtered."""

    q: str = Field("", title="Search", description="Any part of a number, sample ID or detail")
    sample: Name | None = Field(None, title="Sample ID")
    state: DocumentState | None = Field(None, title="Status")
    limit: Count = Field(50, title="Limit", description="The maximum number of certificates")
    offset: Count = Field(0, title="Offset", description="The number of certificates to skip")


class SampleSearch(SearchIndex[SampleRow]):
    """The search index of samples. Check liquids are not included."""

    table = SampleRow
    cache_name = "sample-search"

    def tank_history(
        self, records: Records, tank: str, product: str, limit: int
    ) -> list[SampleRow]:
        """Return the latest samples that have runs, from exactly this tank and of this product."""
        terms = [Term(key, ("series",)) for key in _series_keys(tank, product)]
        row_ids = self.find_ids(records, [terms] if terms else [], limit)
        return [records.get(SampleRow, row_id) for row_id in row_ids]

    def _derive(self, records: Records, after: int, until: int) -> dict[int, Fields]:
        samples = summarise_samples(records, changed_samples(records, after, until))
        return {key: _sample_fields(records, sample) for key, sample in samples.items()}


class CertificateSearch(SearchIndex[CertificateRow]):
    """The search index of test certificates, by their printed and their current details."""

    table = CertificateRow
    cache_name = "certificate-search"

    def _derive(self, records: Records, after: int, until: int) -> dict[int, Fields]:
        samples = summarise_samples(records, changed_samples(records, after, until))
        return {
            certificate.id: _certificate_fields(records, sample, certificate)
            for sample in samples.values()
            for certificate in sample.certificates
        }


def find_certificates(
    lab: Lab, records: Records, request: ListCertificatesRequest
) -> list[register.CertificateSummary]:
    """Return the requested certificates, newest first."""
    if not request.q.strip():
        return register.list_summaries(lab, records, **request.model_dump(exclude={"q"}))
    if request.sample is not None or request.state:
        raise Refused(
            "Search with either the parameter 'q' or the parameter '{key}', not both.",
            key="state" if request.state else "sample",
        )
    rows = CertificateSearch(lab).find(records, request.q, request.limit, request.offset)
    return register.indexed_summaries(lab, records, rows)


def _sample_fields(records: Records, sample: SampleSummary) -> Fields:
    if not sample.is_listed:
        return {}
    fields = _common_fields(records, sample, sample.certificates)
    series = _series_keys(sample.details.tank or "", fields["product"]) if sample.runs else []
    return fields | {"certificates": _numbers(sample.certificates), "series": "".join(series)}


def _certificate_fields(
    records: Records, sample: SampleSummary, certificate: SampleCertificate
) -> Fields:
    row = records.without_corrections.get(CertificateRow, certificate.id)
    as_issued = SampleSummary(
        records.get(SampleRow, row.sample_id).name,
        sample.is_check_liquid,
        replace(details_of(records, row.sample_id, before=row.id), product=row.product),
    )
    printed, current = (
        _common_fields(records, version, [certificate]) for version in (as_issued, sample)
    )
    fields = {
        key: "\n".join(dict.fromkeys(filter(None, [printed[key], current[key]]))) for key in current
    }
    return fields | {"number": _numbers([certificate])}


def _common_fields(
    records: Records, sample: SampleSummary, certificates: Sequence[SampleCertificate]
) -> dict[str, str]:
    details, runs = sample.details, sample.runs
    days = [
        *(getattr(details, name) for name in DATE_FIELD_NAMES),
        *(run.started_on for run in runs),
        *(local_time(records, row.recorded_at, row.id).date() for row in certificates),
    ]
    return {
        "name": search_key(sample.name),
        **{name: search_key(getattr(details, name) or "") for name in SEARCHABLE_FIELD_NAMES},
        "product": search_key((runs[-1].product if runs else details.product) or ""),
        "days": days_field(days),
    }


def _numbers(certificates: Sequence[SampleCertificate]) -> str:
    return " ".join(number_spellings(CERTIFICATES.name_for(row.number)) for row in certificates)


def _series_keys(tank: str, product: str) -> list[str]:
    """Return the texts that match only this whole tank name, and only this whole product name."""
    return [
        f"{SEPARATOR}{prefix} {search_key(name)}{SEPARATOR}"
        for prefix, name in (("T", tank), ("P", product))
        if name.strip()
    ]
