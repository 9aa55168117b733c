"""Build the content of a LIMS file. Only a valid certificate's file contains a result."""

import csv
import io
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from daq.documents.certificates import register
from daq.documents.certificates.register import CERTIFICATES
from daq.documents.register import DocumentStatus
from daq.lab.lims_settings import LimsSettings, keyword_problem
from daq.lab.sample_fields import EXPORTED_FIELD_NAMES
from daq.lims import senaite
from daq.lims.feed import printed_sample_id
from daq.messages import Message, Operation, sentences, suggest
from daq.spreadsheets.cells import FORMULA_STARTS
from db.records import Records
from db.rows import not_none
from db.schema import CertificateRow, ChangeRow

_END = "end"  # marks the end of the header, and of the file, for SENAITE
_WRITE_AGAIN = "Then write the LIMS file again."


class FileContent(NamedTuple):
    """The bytes of a LIMS file, and what is recorded about the file."""

    content: bytes
    has_result: bool
    remark: str | None  # what a person must know, or must do in the LIMS


@dataclass(frozen=True)
class _CertificateChange:
    """A change of a certificate. `status` is current, as a file may be written much later."""

    records: Records
    change: ChangeRow
    row: CertificateRow
    status: DocumentStatus
    sample: str

    @property
    def name(self) -> str:
        return CERTIFICATES.name_of(self.row)

    @property
    def state(self) -> str:
        """The state to report.

        A change to an invalid state is reported even if the certificate is valid again by now. The
        next file then reports that the certificate is valid.
        """
        return self.status.state if self.change.kind in ("issued", "valid") else self.change.kind

    @property
    def is_valid(self) -> bool:
        return self.state == "valid"

    @property
    def reason(self) -> str:
        return self.change.reason or self.status.explanation or self.row.amendment_reason or ""

    @property
    def supersedes(self) -> str:
        old = self.records.get_optional(CertificateRow, self.row.supersedes_id)
        return CERTIFICATES.name_of(old) if old else ""


def build_file(
    records: Records, change: ChangeRow, settings: LimsSettings, retest: str | None = None
) -> FileContent:
    """Return the file for a change of a certificate, in the layout that the settings select."""
    row = records.get(CertificateRow, not_none(change.certificate_id))
    status, sample = CERTIFICATES.status(records, row), printed_sample_id(records, row)
    update = _CertificateChange(records, change, row, status, retest or sample)
    return _LAYOUTS[settings.layout](update, settings)


def remark_with_action(remark: str, certificate: str) -> str:
    """Return a stored remark with its suggested action, since only the text is stored.

    A remark that release 1.1.0 stored has the command in its text, and is returned unchanged.
    """
    if remark.endswith(senaite.WRITE_FOR_RETEST):
        first, write_again, rest = remark.rpartition(_WRITE_AGAIN)
        for_retest = suggest(Operation.WRITE_LIMS_FILES, certificate, retest=None)
        return sentences(
            remark_with_action(first + write_again, certificate), Message(rest.strip(), for_retest)
        )
    if remark.endswith(_WRITE_AGAIN):
        return Message(remark, suggest(Operation.WRITE_LIMS_FILES, certificate))
    return remark


def _no_result_remark(update: _CertificateChange, problem: str) -> str:
    return sentences(
        Message("The LIMS file of {name} contains no result.", name=update.name), problem
    )


def _in_unit(value_g_ml: Decimal | None, settings: LimsSettings) -> Decimal | None:
    return value_g_ml.scaleb(3) if value_g_ml and settings.unit == "kg/m3" else value_g_ml


def _can_encode(text: str, encoding: str) -> bool:
    return text.encode(encoding, "replace").decode(encoding) == text


def _csv_file(update: _CertificateChange, settings: LimsSettings) -> FileContent:
    row, stated = update.row, register.content_of(update.records, update.row)
    (density_g_ml, temperature_c), conformity = (
        row.density_and_temperature,
        stated.get("conformity"),
    )
    results = {
        "density": _in_unit(density_g_ml, settings),
        "density_20c": _in_unit(row.density_20c_g_ml, settings),
        "temperature_c": temperature_c,
        "uncertainty": _in_unit(row.expanded_uncertainty_g_ml, settings),
        "k": Decimal(stated["coverage_factor"]),
        "conformity": conformity["verdict"] if conformity else None,
    }
    problem = _csv_problem(update, settings) if update.is_valid else None
    has_result = update.is_valid and not problem
    cells: dict[str, object] = {
        **{key: stated["details"].get(key) for key in EXPORTED_FIELD_NAMES},
        **(results if has_result else {}),
        "sample": update.sample,
        "product": row.product,
        "test": "density",
        "unit": settings.unit,
        "method": stated["method"],
        "certificate": update.name,
        "state": update.state,
        "supersedes": update.supersedes,
        "simulated": "yes" if row.simulated else "no",
        "time": update.change.came_at.isoformat(timespec="seconds"),
        "reason": update.reason,
    }
    text = io.StringIO()
    writer = csv.writer(text, delimiter=settings.delimiter, lineterminator="\r\n")
    writer.writerow(settings.headings.get(key, key) for key in settings.columns)
    writer.writerow(_cell_text(cells.get(key), settings) for key in settings.columns)
    content = text.getvalue().encode(settings.encoding, "backslashreplace")
    return FileContent(content, has_result, problem and _no_result_remark(update, problem))


def _csv_problem(update: _CertificateChange, settings: LimsSettings) -> str | None:
    """Return why a valid result cannot be written with these settings, or None."""
    if update.row.simulated and "simulated" not in settings.columns:
        return (
            "The result comes from simulated readings. The LIMS file has no column that marks "
            "simulated results, so the result is not written."
        )
    if not _can_encode(update.sample, settings.encoding):
        problem = Message(
            "The sample ID cannot be written in the encoding {encoding}. Select another encoding "
            "in the LIMS settings.",
            encoding=settings.encoding,
        )
        return sentences(problem, _WRITE_AGAIN)
    if update.row.density_20c_g_ml is None and "density" not in settings.columns:
        return sentences(
            'The certificate states no density at 20 °C. Add the columns "density" and '
            '"temperature_c" in the LIMS settings.',
            _WRITE_AGAIN,
        )
    return None


def _cell_text(value: object, settings: LimsSettings) -> str:
    if isinstance(value, Decimal):
        return f"{value:f}".replace(".", "," if settings.decimal_mark == "comma" else ".")
    text = str(value or "").replace("\n", " ")
    return f"'{text}" if text.startswith(FORMULA_STARTS) else text


def _senaite_file(update: _CertificateChange, settings: LimsSettings) -> FileContent:
    """Build a file for SENAITE's 2-Dimensional-CSV importer.

    The importer drops the last cell of each row, does not support quoting, and reads a placeholder
    as 0. A file without a result therefore has no data row. It has only an explanation before the
    header, which the importer skips.
    """
    results = _results_by_keyword(update.row, settings)
    problem = _senaite_problem(update, results) if update.is_valid else None
    has_result = update.is_valid and not problem
    keywords = list(results or settings.density_keywords.values())
    lines = [["", *keywords, _END], [_END, *[""] * (len(keywords) + 1)]]
    if has_result:
        lines.insert(1, [update.sample, *(f"{value:f}" for value in results.values()), ""])
    else:
        explanation = Message(
            "The LIMS file of {name} (sample {sample}) contains no result. {reason}",
            name=update.name,
            sample=update.sample,
            reason=problem or update.change.reason or update.status.explanation,
        )
        lines.insert(0, [" ".join(explanation.replace(",", "").replace(";", "").split())])
    text = "".join(",".join(line) + "\n" for line in lines)
    remark = _no_result_remark(update, problem) if problem else _senaite_remark(update, keywords)
    return FileContent(text.encode(), has_result, remark)


def _results_by_keyword(row: CertificateRow, settings: LimsSettings) -> dict[str, Decimal]:
    """Return the values that have a keyword. Only the certified density has an uncertainty."""
    density_g_ml, temperature_c = row.density_and_temperature
    keywords = {Decimal(at_c): keyword for at_c, keyword in settings.density_keywords.items()}
    values: dict[str | None, Decimal | None] = {keywords.get(Decimal(20)): row.density_20c_g_ml}
    if temperature_c in keywords:
        values = {
            keywords[temperature_c]: density_g_ml,
            settings.uncertainty_keyword: row.expanded_uncertainty_g_ml,
        }
    return {
        keyword: not_none(_in_unit(value, settings))
        for keyword, value in values.items()
        if keyword and value and value > 0
    }


def _senaite_problem(update: _CertificateChange, results: Mapping[str, Decimal]) -> str | None:
    """Return why SENAITE must not be sent a valid result, or None."""
    sample = update.sample
    if update.row.simulated:
        return "The result is simulated."
    is_one_cell = "," not in sample and len(sample.splitlines()) == 1 and sample != _END
    if not is_one_cell or sample.startswith((*FORMULA_STARTS, '"')):
        return (
            "SENAITE cannot import a sample ID that contains a comma, starts with a character "
            "such as = or +, or is the word 'end'. Enter the result in SENAITE manually."
        )
    if not results:
        problem = Message(
            "SENAITE identifies each test by a keyword, but no keyword is set for a density at "
            "{temperature_c} °C. Add a keyword in the LIMS settings.",
            temperature_c=update.row.density_and_temperature[1],
        )
        return sentences(problem, _WRITE_AGAIN)
    if forbidden := keyword_problem(next(iter(results))):  # the density's keyword
        return sentences(forbidden, _WRITE_AGAIN)
    return None


def _senaite_remark(update: _CertificateChange, keywords: list[str]) -> str | None:
    """Return what a person must do, since a file cannot overwrite or retract a SENAITE result."""
    retract = senaite.retract_advice(keywords)
    if not update.is_valid:
        problem = Message(
            "{name} is {state}, but a file from pycnolab cannot retract (remove) a result in the "
            "LIMS named SENAITE. Check whether SENAITE has this result for the sample {sample}, "
            "or for a retest of that sample.",
            name=update.name,
            state=update.state,
            sample=update.sample,
        )
        return sentences(problem, retract, senaite.INVALIDATE_ADVICE)
    if update.change.kind == "valid":
        fact = Message("{name} is valid again.", name=update.name)
    elif update.supersedes:
        fact = Message("{name} replaces {old}.", name=update.name, old=update.supersedes)
    else:
        return None
    advice = Message(
        "SENAITE does not overwrite results, so check the result of {sample} in SENAITE.",
        sample=update.sample,
    )
    return sentences(
        fact, advice, retract, _WRITE_AGAIN, senaite.INVALIDATE_ADVICE, senaite.WRITE_FOR_RETEST
    )


_LAYOUTS: dict[str, Callable[[_CertificateChange, LimsSettings], FileContent]] = {
    "csv": _csv_file,
    "senaite": _senaite_file,
}
