"""Finding samples and certificates by what a person remembers of them."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import chain, islice

from daq.documents.certificates.register import CERTIFICATES
from daq.lab import text
from daq.lab.text_index import Fields, Term, TextIndex, folded
from daq.methods.products import PRODUCTS
from daq.samples.catalogue import Brief, Catalogue, Part
from db.records import Records
from db.schema import CertificateRow, CheckLiquidRow, RunRow, SampleRow

_NAMES = ("name", "tank", "lot", "customer", "number")
_LABELS = ("tank", "lot", "customer")
_DATE = re.compile(r"(19|20)\d\d(-\d\d?){0,2}|\d\d-\d\d")
_CERTIFICATE = re.compile(r"c-\d+")


class Search:
    """Safe to share between threads."""

    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self._samples, self._certificates = TextIndex(), TextIndex()
        self._seq = 0

    def samples(self, records: Records, asked: str, limit: int, offset: int = 0) -> list[SampleRow]:
        """The newest first. Check liquids have their charts instead."""
        found = self._find(records, self._samples, _readings(asked), limit, offset)
        return [records.get(SampleRow, each) for each in found]

    def certificates(
        self, records: Records, asked: str, limit: int, offset: int = 0
    ) -> list[CertificateRow]:
        found = self._find(records, self._certificates, _readings(asked), limit, offset)
        return [records.get(CertificateRow, each) for each in found]

    def measured(self, records: Records, tank: str, product: str, limit: int) -> list[SampleRow]:
        """The latest samples that have runs, from exactly this tank and of this product."""
        terms = [Term(_whole(each), ("series",)) for each in _series(tank, product)]
        found = self._find(records, self._samples, [terms] if terms else [], limit, 0)
        return [records.get(SampleRow, each) for each in found]

    def catch_up(self, records: Records) -> None:
        with self._catalogue.lock:
            seq = self._catalogue.catch_up(records)
            briefs = sorted(self._catalogue.touched_after(self._seq), key=lambda each: each.id)
            self._samples.put((each.id, _of_a_sample(each)) for each in briefs)
            issued = {
                part.id: _of_a_certificate(brief, part)
                for brief in briefs
                for part in brief.of(CertificateRow)
            }
            self._certificates.put(sorted(issued.items()))
            self._seq = seq

    def _find(
        self,
        records: Records,
        index: TextIndex,
        readings: Sequence[Sequence[Term]],
        limit: int,
        offset: int,
    ) -> list[int]:
        """By the first reading that finds anything."""
        with self._catalogue.lock:
            self.catch_up(records)
            last = records.head().seq
            for terms in readings:
                found = (each for each in index.find(terms) if each <= last)
                for first in found:
                    return list(islice(chain([first], found), offset, offset + limit))
        return []


def _readings(asked: str) -> list[list[Term]]:
    """Several words are taken as they stand, and failing that, each by itself."""
    asked = folded(asked)
    whole, by_word = [Term(asked, _NAMES)], list(_terms(asked))
    return [each for each in ([whole, by_word] if " " in asked else [by_word]) if each]


def _terms(asked: str) -> Iterator[Term]:
    """Only what looks like a date is sought among dates, or 12 would find all December."""
    for words, day in _days_in_words().items():
        asked = re.sub(rf"(?<!\S){words}(['’]s)?(?!\S)", day, asked)
    words_left = iter(asked.split())
    for word in words_left:
        if word in _LABELS and (value := next(words_left, None)):
            yield Term(value, (word,))
        elif _DATE.fullmatch(word):
            yield Term(word, (*_NAMES, "days"))
        elif word in PRODUCTS:
            yield Term(word, (*_NAMES, "product"))
        elif _CERTIFICATE.fullmatch(word):
            yield Term(word, (*_NAMES, "certificates"))
        else:
            yield Term(word, _NAMES)


def _days_in_words() -> dict[str, str]:
    today = text.today()
    return {
        "today": f"{today}",
        "yesterday": f"{today - timedelta(days=1)}",
        "this month": f"{today:%Y-%m}",
        "last month": f"{today.replace(day=1) - timedelta(days=1):%Y-%m}",
    }


def _of_a_sample(brief: Brief) -> Fields:
    if brief.vacated or brief.of(CheckLiquidRow):
        return {}
    issued = brief.of(CertificateRow)
    return _described(brief, issued) | {"certificates": " ".join(map(_number, issued))}


def _of_a_certificate(brief: Brief, issued: Part) -> Fields:
    return _described(brief, [issued]) | {"number": _number(issued)}


def _described(brief: Brief, issued: Sequence[Part]) -> dict[str, str]:
    given, runs = brief.described, brief.of(RunRow)
    product = runs[-1].facts["product"] if runs else given.product or ""
    days: set[date | None] = {given.sampled_on, given.received_on}
    days.update(run.facts["started_on"] for run in runs)
    days.update(each.facts["recorded_at"].astimezone().date() for each in issued)
    return {
        "name": folded(brief.name),
        **{label: folded(getattr(given, label) or "") for label in _LABELS},
        "product": product,
        "days": " ".join(str(day) for day in days if day),
        "series": "".join(map(_whole, _series(given.tank or "", product))) if runs else "",
    }


def _number(issued: Part) -> str:
    """Also as people shorten it."""
    return f"{CERTIFICATES.name_for(issued.facts['number']).lower()} c-{issued.facts['number']}"


def _series(tank: str, product: str) -> list[str]:
    return [
        f"{what} {folded(name)}" for what, name in (("T", tank), ("P", product)) if name.strip()
    ]


def _whole(name: str) -> str:
    return f"\t{name}\t"  # folded text has no tab
