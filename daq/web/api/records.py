"""The API of the records as a whole: sheets in, exports out, and verification."""

from typing import Annotated, Any, Literal, NotRequired

from fastapi import Depends
from pydantic import Field
from starlette.responses import Response
from typing_extensions import TypedDict

from daq.audit.own_papers import judge
from daq.audit.verify import VerificationView, verify_lab
from daq.checker.page import checker_of
from daq.documents import keys
from daq.importing.sheet import Imported, import_sheet
from daq.lab.requests import Day, FormFlag, Name, RequestModel
from daq.lims.export import HEADERS, Export, Selection
from daq.verification.trust import SignerView
from daq.web.api import answers
from daq.web.api.uploads import File, SheetForm, Takes
from daq.web.downloads import download, written
from daq.web.request_context import Analyst

router = answers.exact_router()

Subject = Literal[*HEADERS]  # type: ignore[valid-type]


class ImportForm(SheetForm):
    dry_run: FormFlag = Field(False, description="Only say what would be stored")


class PaperForm(RequestModel):
    file: File = Field(description="A certificate, a calibration record or a quantity report")


class Exported(TypedDict):
    """It has one key, the subject. A result is as in its run."""

    determinations: NotRequired[list[dict[str, Any]]]
    calibrations: NotRequired[list[dict[str, Any]]]
    audit: NotRequired[list[dict[str, Any]]]


class PaperVerdict(TypedDict):
    """What the file states is under its kind, and only if it is `ok`."""

    ok: bool
    problems: list[str]
    warnings: list[str]
    signer: SignerView | None
    certificate: dict[str, Any] | None
    calibration: dict[str, Any] | None
    report: dict[str, Any] | None


class Key(TypedDict):
    pem: str


_SHEET, _PAPER = Takes(ImportForm), Takes(PaperForm)


@router.post("/imports", openapi_extra=_SHEET.described)
def import_bench_sheet(context: Analyst, form: Annotated[ImportForm, Depends(_SHEET)]) -> Imported:
    """Store the new rows of a bench sheet. One with any problem stores nothing."""
    return import_sheet(context.lab, form.file, form.options(), dry_run=form.dry_run)


@router.get("/exports", response_model=Exported, responses=answers.files(".csv", ".xlsx"))
def export(
    context: Analyst,
    subject: Subject = "determinations",
    format: Literal["json", "csv", "xlsx"] = "json",
    sample: Name | None = None,
    pycnometer: Name | None = None,
    since: Day | None = None,
    until: Day | None = None,
) -> Response:
    """The determinations, the calibrations or the audit trail, oldest first."""
    with context.lab.reading() as records:
        chosen = Export(records, subject, Selection(sample, pycnometer, since, until))
        return written(f"{subject}.{format}", chosen.write)


@router.get("/verify")
def verify_records(context: Analyst) -> VerificationView:
    """Check the chain, and work every result out again. In a large lab this takes minutes."""
    return verify_lab(context.lab).as_json()


@router.post("/verify", openapi_extra=_PAPER.described)
def verify_paper(context: Analyst, form: Annotated[PaperForm, Depends(_PAPER)]) -> PaperVerdict:
    """Check a signed PDF. It is `ok` only if this lab issued it, and it still stands."""
    found = judge(context.lab, form.file.content)
    stated = {} if found.problems else {found.kind: found.verdict.content}
    return {
        "ok": not found.problems,
        "problems": found.problems,
        "warnings": found.verdict.warnings,
        "signer": found.verdict.signer,
        "certificate": stated.get("certificate"),
        "calibration": stated.get("calibration"),
        "report": stated.get("report"),
    }


@router.get("/key")
def public_key(context: Analyst) -> Key:
    """The lab's public certificate, with which customers check its papers."""
    return {"pem": keys.public_pem(context.lab)}


@router.get("/checker", response_class=Response, responses=answers.files(".html"))
def checker(context: Analyst) -> Response:
    """The page for customers that checks this lab's papers offline."""
    return download("checker.html", checker_of(context.lab).html)
