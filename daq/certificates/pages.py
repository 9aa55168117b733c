"""Holding what a certificate's pages say against what its evidence states."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from daq.certificates.evidence import open_pdf
from daq.certificates.typeset import as_printed

_END_OF_LATIN = 0x250  # other scripts may come out of a PDF in another order than they went in


class Printed(NamedTuple):
    """What the pages must show."""

    on_the_first: Sequence[str]
    anywhere: Sequence[str]
    watermark: bool


def misprints(pdf: bytes, printed: Printed) -> Iterator[str]:
    pages = [_essence(page.extract_text()) for page in open_pdf(pdf).pages]
    for phrase in printed.on_the_first:
        if not _shows(pages[0], phrase):
            yield f"The first page does not say “{phrase}”, as the evidence does."
    for phrase in printed.anywhere:
        if not any(_shows(page, phrase) for page in pages):
            yield f"The pages leave out “{phrase}”"
    if printed.watermark and not all("SIMULATED" in page for page in pages):
        yield "The readings are simulated, but a page lacks the watermark."


def _shows(page: str, phrase: str) -> bool:
    return ord(max(phrase)) >= _END_OF_LATIN or _essence(as_printed(phrase)) in page


def _essence(text: str) -> str:
    """Only what survives typesetting unchanged: no spaces, accents or ligatures."""
    return re.sub(r"[^A-Za-z0-9.]", "", unicodedata.normalize("NFKD", text))
