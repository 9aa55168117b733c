"""What a file for the LIMS holds. Only a certificate that is valid gives a figure."""

import csv
import io
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from daq.documents.certificates import register
from daq.documents.certificates.register import CERTIFICATES
from daq.documents.register import DocumentStatus
from daq.lab.lims_settings import Lims
from daq.lims.feed import sample_of
from daq.spreadsheets.cells import FORMULA_STARTS
from db.records import Records
from db.rows import not_none
from db.schema import CertificateRow, ChangeRow

_END = "end"  # SENAITE's word for the end of the header, and of the file


class Laid(NamedTuple):
    content: bytes
    has_result: bool
    remark: str | None  # what a person must do in the LIMS, or know


@dataclass(frozen=True)
class _News:
    """`standing` is today's, since a file may be written long after its change."""

    records: Records
    change: ChangeRow
    row: CertificateRow
    standing: DocumentStatus
    sample: str

    @property
    def name(self) -> str:
        return CERTIFICATES.name_of(self.row)

    @property
    def is_a_result(self) -> bool:
        return self.change.kind in ("issued", "valid") and self.standing.state == "valid"

    @property
    def state(self) -> str:
        """A file of bad news never says valid, even if that has passed. The next one will."""
        is_good_news = self.change.kind in ("issued", "valid")
        return self.standing.state if is_good_news else self.change.kind

    @property
    def reason(self) -> str:
        return self.change.reason or self.standing.why or self.row.amendment_reason or ""

    @property
    def supersedes(self) -> str:
        old = self.records.optional(CertificateRow, self.row.supersedes_id)
        return CERTIFICATES.name_of(old) if old else ""

    @property
    def write_again(self) -> str:
        return f"`pycnolab lims write {self.name}`"


def lay_out(records: Records, change: ChangeRow, settings: Lims) -> Laid:
    row = records.get(CertificateRow, not_none(change.certificate_id))
    news = _News(records, change, row, CERTIFICATES.status(records, row), sample_of(records, row))
    return _LAYOUTS[settings.layout](news, settings)


def _in_unit(value_g_ml: Decimal | None, settings: Lims) -> Decimal | None:
    return value_g_ml.scaleb(3) if value_g_ml and settings.unit == "kg/m3" else value_g_ml


def _can_be_written(text: str, encoding: str) -> bool:
    return text.encode(encoding, "replace").decode(encoding) == text


def _as_csv(news: _News, settings: Lims) -> Laid:
    row, stated = news.row, register.statement_of(news.records, news.row)
    (density_g_ml, temperature_c), conformity = row.certified, stated.get("conformity")
    figures = {
        "density": _in_unit(density_g_ml, settings),
        "density_20c": _in_unit(row.density_20c_g_ml, settings),
        "temperature_c": temperature_c,
        "uncertainty": _in_unit(row.expanded_uncertainty_g_ml, settings),
        "k": Decimal(stated["coverage_factor"]),
        "conformity": conformity["verdict"] if conformity else None,
    }
    fault = _fault_in_csv(news, settings) if news.is_a_result else None
    has_result = news.is_a_result and not fault
    cells: dict[str, object] = {
        **{key: stated["details"].get(key) for key in ("customer", "tank", "lot")},
        **(figures if has_result else {}),
        "sample": news.sample,
        "product": row.product,
        "test": "density",
        "unit": settings.unit,
        "method": stated["method"],
        "certificate": news.name,
        "state": news.state,
        "supersedes": news.supersedes,
        "simulated": "yes" if row.simulated else "no",
        "time": news.change.came_at.isoformat(timespec="seconds"),
        "reason": news.reason,
    }
    text = io.StringIO()
    table = csv.writer(text, delimiter=settings.delimiter, lineterminator="\r\n")
    table.writerow(settings.headings.get(key, key) for key in settings.columns)
    table.writerow(_cell(cells.get(key), settings) for key in settings.columns)
    remark = fault and f"The LIMS file of {news.name} has no result: {fault}"
    return Laid(text.getvalue().encode(settings.encoding, "backslashreplace"), has_result, remark)


def _fault_in_csv(news: _News, settings: Lims) -> str | None:
    if news.row.simulated and "simulated" not in settings.columns:
        return "it is simulated, and no column would say so."
    if not _can_be_written(news.sample, settings.encoding):
        return (
            f"its sample's name cannot be written in {settings.encoding}. Choose another "
            f"encoding, and then: {news.write_again}."
        )
    if news.row.density_20c_g_ml is None and "density" not in settings.columns:
        return (
            "it states no density at 20 °C. Add the columns density and temperature_c, and "
            f"then: {news.write_again}."
        )
    return None


def _cell(value: object, settings: Lims) -> str:
    if isinstance(value, Decimal):
        return f"{value:f}".replace(".", "," if settings.decimal_mark == "comma" else ".")
    text = str(value or "").replace("\n", " ")
    return f"'{text}" if text.startswith(FORMULA_STARTS) else text


def _as_senaite(news: _News, settings: Lims) -> Laid:
    """For its 2-Dimensional-CSV importer, which drops a row's last cell and knows no quotes.

    It turns a placeholder into 0, so a file with no result has no row: only a line of words before
    the header, which it skips.
    """
    results = _by_keyword(news.row, settings)
    fault = _fault_in_senaite(news, results) if news.is_a_result else None
    has_result = news.is_a_result and not fault
    keywords = list(results or settings.density_keywords.values())
    lines = [["", *keywords, _END], [_END, *[""] * (len(keywords) + 1)]]
    if has_result:
        lines.insert(1, [news.sample, *(f"{each:f}" for each in results.values()), ""])
    else:
        why = fault or news.change.reason or news.standing.why
        words = f"No result for {news.name} of {news.sample}. {why}"
        lines.insert(0, [" ".join(words.replace(",", "").replace(";", "").split())])
    text = "".join(",".join(line) + "\n" for line in lines)
    return Laid(text.encode(), has_result, _for_senaites_operator(news, fault))


def _by_keyword(row: CertificateRow, settings: Lims) -> dict[str, Decimal]:
    """The uncertainty is that of the density as it was certified, and goes with no other."""
    density_g_ml, temperature_c = row.certified
    keywords = {Decimal(at_c): keyword for at_c, keyword in settings.density_keywords.items()}
    found: dict[str | None, Decimal | None] = {keywords.get(Decimal(20)): row.density_20c_g_ml}
    if temperature_c in keywords:
        found = {
            keywords[temperature_c]: density_g_ml,
            settings.uncertainty_keyword: row.expanded_uncertainty_g_ml,
        }
    return {key: not_none(_in_unit(v, settings)) for key, v in found.items() if key and v and v > 0}


def _fault_in_senaite(news: _News, results: Mapping[str, Decimal]) -> str | None:
    sample = news.sample
    if news.row.simulated:
        return "It is simulated."
    is_one_cell = "," not in sample and len(sample.splitlines()) == 1 and sample != _END
    if not is_one_cell or sample.startswith((*FORMULA_STARTS, '"')):
        return (
            "A sample's ID cannot hold a comma, start as a formula does, or be the word end. "
            "Enter the result in SENAITE by hand."
        )
    if not results:
        return (
            f"There is no keyword for a density at {news.row.certified[1]} °C. Give one under "
            f"[lims] in lab.toml, and then: {news.write_again}."
        )
    return None


def _for_senaites_operator(news: _News, fault: str | None) -> str | None:
    """SENAITE overwrites no result, and a file cannot take one back."""
    if fault:
        return f"The LIMS file of {news.name} has no result. {fault}"
    if news.is_a_result and (news.supersedes or news.change.kind == "valid"):
        how = "is valid again" if news.change.kind == "valid" else f"replaces {news.supersedes}"
        return (
            f"{news.name} {how}, but SENAITE overwrites no result. See that {news.sample} has the "
            f"right one there. If not, retract it in SENAITE, and then: {news.write_again}."
        )
    if not news.is_a_result:
        return (
            f"{news.name} is {news.state}, but no file can take a result back from SENAITE. If "
            f"{news.sample} has its result there, retract it by hand."
        )
    return None


_LAYOUTS: dict[str, Callable[[_News, Lims], Laid]] = {"csv": _as_csv, "senaite": _as_senaite}
