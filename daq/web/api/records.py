"""API routes for the records as a whole: imports, exports and verification."""

from typing import Annotated, Any, Literal, NotRequired

from fastapi import Depends
from pydantic import Field
from starlette.responses import Response
from typing_extensions import TypedDict

from daq.audit.own_documents import check_own_document
from daq.audit.verify import VerificationView, verify_lab
from daq.checker.page import build_checker
from daq.documents import keys
from daq.importing.importer import ImportRequest, ImportResult, import_spreadsheet
from daq.lab.requests import Day, Name, RequestModel
from daq.lims.export import HEADERS, Export, ExportFilter
from daq.verification.trust import SignerView
from daq.web.api import responses
from daq.web.api.uploads import File, UploadParser
from daq.web.downloads import download, generated_download
from daq.web.request_context import Analyst

router = responses.strict_router()

Subject = Literal[*HEADERS]  # type: ignore[valid-type]


class ImportForm(ImportRequest):
    """A bench spreadsheet, or the exported results of a density meter, to import."""


class DocumentForm(RequestModel):
    """A signed document to verify."""

    file: File = Field(description="A certificate, a calibration record or a report")


class ExportView(TypedDict):
    """An export. Its only key is the subject. Each result has the same keys as in its run."""

    determinations: NotRequired[list[dict[str, Any]]]
    calibrations: NotRequired[list[dict[str, Any]]]
    audit: NotRequired[list[dict[str, Any]]]


class DocumentVerification(TypedDict):
    """The verification of a signed document.

    If `ok` is true, the document's content is under the key for its type. If something was added
    to an intact document, the first `original_bytes` bytes of the file are that document.
    """

    ok: bool
    problems: list[str]
    warnings: list[str]
    signer: SignerView | None
    original_bytes: int | None
    certificate: dict[str, Any] | None
    calibration: dict[str, Any] | None
    report: dict[str, Any] | None
    method_verification: dict[str, Any] | None


class PublicKeyView(TypedDict):
    """The laboratory's public signing certificate, in PEM format."""

    pem: str


_SHEET, _DOCUMENT = UploadParser(ImportForm), UploadParser(DocumentForm)


@router.post("/imports", openapi_extra=_SHEET.openapi_body)
def import_bench_sheet(
    context: Analyst, form: Annotated[ImportForm, Depends(_SHEET)]
) -> ImportResult:
    """Import the new rows of a bench spreadsheet, or of a density meter's exported results.

    If any row has a problem, nothing is stored.
    """
    return import_spreadsheet(context.lab, form)


@router.get(
    "/exports", response_model=ExportView, responses=responses.file_responses(".csv", ".xlsx")
)
def export(
    context: Analyst,
    subject: Subject = "determinations",
    format: Literal["json", "csv", "xlsx"] = "json",
    sample: Name | None = None,
    pycnometer: Name | None = None,
    since: Day | None = None,
    until: Day | None = None,
) -> Response:
    """Export the determinations, the calibrations or the audit trail, oldest first."""
    with context.lab.reading() as records:
        export_file = Export(records, subject, ExportFilter(sample, pycnometer, since, until))
        return generated_download(f"{subject}.{format}", export_file.write)


@router.get("/verify")
def verify_records(context: Analyst) -> VerificationView:
    """Verify the hash chain and recalculate every result. A large database takes minutes."""
    return verify_lab(context.lab).as_json()


@router.post("/verify", openapi_extra=_DOCUMENT.openapi_body)
def verify_paper(
    context: Analyst, form: Annotated[DocumentForm, Depends(_DOCUMENT)]
) -> DocumentVerification:
    """Verify a signed PDF. `ok` is true only if this laboratory issued it and it is valid."""
    check = check_own_document(context.lab, form.file.content)
    content = {} if check.problems else {check.document_type: check.verification.content}
    return {
        "ok": not check.problems,
        "problems": check.problems,
        "warnings": check.verification.warnings,
        "signer": check.verification.signer,
        "original_bytes": check.verification.original_bytes,
        "certificate": content.get("certificate"),
        "calibration": content.get("calibration"),
        "report": content.get("report"),
        "method_verification": content.get("method_verification"),
    }


@router.get("/key")
def public_key(context: Analyst) -> PublicKeyView:
    """Return the public signing certificate, with which customers verify signed documents."""
    return {"pem": keys.public_pem(context.lab)}


@router.get("/checker", response_class=Response, responses=responses.file_responses(".html"))
def checker(context: Analyst) -> Response:
    """Return the page with which customers verify this laboratory's documents offline."""
    return download("checker.html", build_checker(context.lab).html)
