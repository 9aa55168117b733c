"""Holding what a certificate's pages say against what its evidence states."""

import re
import unicodedata
from collections.abc import Iterator

from daq.certificates.evidence import open_pdf
from daq.certificates.typeset import as_printed
from daq.review.run_views import View

_END_OF_LATIN = 0x250  # other scripts may come out of a PDF in another order than they went in


def misprints(pdf: bytes, stated: View) -> Iterator[str]:
    pages = [_essence(page.extract_text()) for page in open_pdf(pdf).pages]
    for phrase in _on_first_page(stated):
        if not _shows(pages[0], phrase):
            yield f"The first page does not say “{phrase}”, as the evidence does."
    for deviation in stated["deviations"]:
        if not any(_shows(page, deviation) for page in pages):
            yield f"The pages leave out the deviation “{deviation}”"
    if stated["simulated"] and not all("SIMULATED" in page for page in pages):
        yield "The readings are simulated, but a page lacks the watermark."


def _on_first_page(stated: View) -> list[str]:
    """Every certificate with version 1 of the evidence prints these, so they may not change."""
    derived = stated["derived"]
    return [
        f"Certificate {stated['number']}",
        f"Sample {stated['sample']}",
        f"Product {stated['product']}",
        f"Density at 20 °C, in vacuo {stated['density_20c_g_ml']} g/mL",
        f"U = {stated['expanded_uncertainty_g_ml']} g/mL",
        f"15 °C {derived['vacuo_15c_g_ml']} {derived['air_15c_g_ml']}",
        f"60 °F {derived['vacuo_60f_g_ml']} {derived['air_60f_g_ml']}",
    ]


def _shows(page: str, phrase: str) -> bool:
    return ord(max(phrase)) >= _END_OF_LATIN or _essence(as_printed(phrase)) in page


def _essence(text: str) -> str:
    """Only what survives typesetting unchanged: no spaces, accents or ligatures."""
    return re.sub(r"[^A-Za-z0-9.]", "", unicodedata.normalize("NFKD", text))
