"""Verify a signed document: its signature, its calculations and the text on its pages."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache
from typing import Any

from pydantic import ValidationError

from daq.lab.errors import Refused
from daq.messages import Message
from daq.methods.registry import UnknownMethod
from daq.verification import calculations, pages, presentation, trust
from daq.verification.attachment import Attachment, document_type_of, read_attachment
from daq.verification.evidence import Evidence
from daq.verification.legacy import formats as legacy
from daq.verification.readings import Mismatch
from daq.verification.signature import AddedAfterSigning, BadSignature, verify_signature
from daq.verification.time_stamps import CLOCK_TOLERANCE
from daq.verification.trust import SignerView, TrustedCertificates

_ORIGINAL_IS_INTACT = (
    "The file still contains the original document, unchanged. Save the original and verify it. "
    "Then use the original instead of this file."
)


@dataclass(frozen=True)
class VerificationResult:
    """The outcome of verifying one file."""

    document_type: str
    problems: list[str]
    warnings: list[str] = field(default_factory=list)
    signer: SignerView | None = None
    content: Any = None  # None if there is any problem, because nothing may then be quoted
    original: bytes | None = None  # the document that verifies, if something was added to it

    @property
    def ok(self) -> bool:
        """Whether the file has no problems."""
        return not self.problems

    @property
    def original_bytes(self) -> int | None:
        """The length of the original document, with which the file starts."""
        return len(self.original) if self.original else None

    @property
    def confirmed(self) -> bool:
        """Whether the signer is trusted."""
        return bool(self.signer and self.signer["confirmed"])


def verify_document(
    pdf: bytes, trusted: TrustedCertificates = (), document_type: str | None = None
) -> VerificationResult:
    """Verify a PDF of any released format. With `document_type`, any other type fails."""
    try:
        signature = verify_signature(pdf)
    except AddedAfterSigning as error:
        original = verify_document(error.original, trusted, document_type)
        if not original.ok:
            return VerificationResult(original.document_type, [str(error), *original.problems])
        problems = [str(error), _ORIGINAL_IS_INTACT]
        return VerificationResult(original.document_type, problems, original=error.original)
    except BadSignature as error:
        return VerificationResult(document_type or document_type_of(pdf), [str(error)])
    try:
        attachment = read_attachment(pdf, document_type)
        signer = trust.evaluate_trust(signature, trusted, attachment.content["lab"]["name"])
        problems = [*signer.problems, *_signature_problems(attachment.content, signer.view)]
    except Exception as error:  # noqa: BLE001 (forged evidence can fail in any way)
        signer = trust.evaluate_trust(signature, trusted, None)
        problems = [*signer.problems, _describe_error(error)]
        return VerificationResult(document_type or document_type_of(pdf), problems, [], signer.view)
    problems += dict.fromkeys([*value_problems(attachment), *page_problems(attachment, pdf)])
    if problems:
        return VerificationResult(attachment.type, problems, [], signer.view)
    return VerificationResult(attachment.type, [], signer.warnings, signer.view, attachment.content)


def verified_attachment(pdf: bytes, document_type: str | None = None) -> Attachment:
    """Return the evidence of a document that verifies, or raise Refused."""
    result = verify_document(pdf, (), document_type)
    for problem in result.problems:
        raise Refused(
            "The {document_type} failed verification. {problem}",
            document_type=result.document_type,
            problem=problem,
        )
    return read_attachment(pdf)


def value_problems(attachment: Attachment) -> list[str]:
    """Recalculate a signed document's values, and describe each one that does not agree."""

    def find() -> Iterable[str]:
        embedded = {name: _embedded_content(pdf) for name, pdf in attachment.embedded.items()}
        if attachment.is_legacy:
            return legacy.find_value_problems(attachment.type, attachment.evidence, embedded)
        return calculations.find_problems(Evidence.model_validate(attachment.evidence), embedded)

    return _collect_problems(find)


def page_problems(attachment: Attachment, pdf: bytes) -> list[str]:
    """Describe each difference between a PDF's printed text and its attached evidence."""

    def find() -> Iterable[str]:
        if attachment.is_legacy:
            return legacy.find_page_problems(attachment.type, attachment.evidence, pdf)
        document = Evidence.model_validate(attachment.evidence)
        required = calculations.document_method(document).required
        return [
            *presentation.find_problems(document, required),
            *pages.find_problems(pdf, document),
        ]

    return _collect_problems(find)


@lru_cache(maxsize=8)
def _embedded_content(pdf: bytes) -> Mapping[str, Any]:
    result = verify_document(pdf, (), "certificate")
    for problem in result.problems:
        raise Refused(
            "A test certificate inside the document failed verification. {problem}", problem=problem
        )
    return dict(result.content)


def _signature_problems(content: Mapping[str, Any], signer: SignerView) -> Iterator[str]:
    if content["signer_fingerprint"] != signer["fingerprint"]:
        yield (
            "The file was signed with a different key from the key that is printed on the document."
        )
    if stamp := signer["timestamp"]:
        dated, stamped = map(datetime.fromisoformat, (content["issued_at"], stamp["time"]))
        if abs(dated - stamped) > 2 * CLOCK_TOLERANCE:  # typesetting and signing take time too
            yield Message(
                "The document is dated {dated}, but its time stamp is dated {stamped}.",
                dated=dated,
                stamped=stamped,
            )


def _collect_problems(find: Callable[[], Iterable[str]]) -> list[str]:
    try:
        return list(find())
    except Exception as error:  # noqa: BLE001 (forged evidence can fail in any way)
        return [_describe_error(error)]


def _describe_error(error: Exception) -> str:
    if isinstance(error, ValidationError):
        first = error.errors()[0]
        path = ".".join(map(str, first["loc"]))
        if first["type"] in ("extra_forbidden", "literal_error"):
            return str(UnknownMethod(path, "input"))
        return Message(
            "The data that is attached to the PDF contains an invalid value, so the results "
            "cannot be checked. Ask the laboratory about this document. Technical detail for the "
            "laboratory: {path} is not valid: {why}.",
            path=path,
            why=first["msg"],
        )
    if isinstance(error, Mismatch):
        return Message("In the PDF's attached data, {mismatch}.", mismatch=error)
    if isinstance(error, Refused | UnknownMethod):
        return str(error)
    return Message(
        "The results cannot be recalculated from the PDF's attached data: {error}", error=error
    )
