"""Provide `verify_certificate`, which checks a file as `pycnolab verify FILE.pdf` does."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

from daq._api.common import AnyPath, Refused, as_path, as_texts, command_context, warn
from daq._api.lab import Lab, resolve_lab

if TYPE_CHECKING:
    from daq.documents.certificates.schema import CertificateContent

Trust = AnyPath | Iterable[AnyPath]


@dataclass(frozen=True, kw_only=True)
class Certificate:
    """The content of a test certificate. `density_g_ml` is in vacuo, at `temperature_c`."""

    number: str
    sample: str
    product: str
    temperature_c: Decimal
    density_g_ml: Decimal
    density_20c_g_ml: Decimal | None
    expanded_uncertainty_g_ml: Decimal
    simulated: bool
    traceable: bool


@dataclass(frozen=True, kw_only=True)
class Verification:
    """The outcome of verifying a signed PDF.

    `ok` means that the file is unchanged since signing, and that its result follows from its
    readings. Anyone can sign in any name, so only `confirmed` shows that the key is in `trust`.
    `certificate` is None if the file fails, or is a quantity report or a calibration record.
    """

    ok: bool
    confirmed: bool
    problems: tuple[str, ...]
    warnings: tuple[str, ...]
    certificate: Certificate | None

    def __bool__(self) -> bool:
        return self.ok


def verify_certificate(
    file: AnyPath, *, trust: Trust | None = None, lab: Lab | AnyPath | None = None
) -> Verification:
    """Verify a signed PDF.

    `trust` names one or more public signing certificates. A file from any other signer fails. No
    lab is needed, but only the lab that issued the file can warn that the file was withdrawn.
    """
    with command_context(), resolve_lab(lab) as local_lab, trust_bundle(trust) as trusted:
        from daq.audit.signed_file import check_file

        result = check_file(
            as_path(file, "file"), trusted, local_lab._open if local_lab._exists() else None
        )
        content = result.content
        warnings = as_texts([*result.warnings, *_stated_warnings(content or {})])
        certificate = (
            _public_certificate(content)
            if content and result.document_type == "certificate"
            else None
        )
    warn(warnings)
    return Verification(
        ok=result.ok,
        confirmed=result.ok and result.confirmed,
        problems=as_texts(result.problems),
        warnings=warnings,
        certificate=certificate,
    )


def _stated_warnings(content: Mapping[str, Any]) -> Iterator[str]:
    """Yield the warnings that the document itself states. The command shows the same warnings."""
    warnings = content.get("warnings", ())
    if content.get("simulated") and not any("SIMULATED" in warning for warning in warnings):
        yield "SIMULATED: the result comes from simulated readings."
    yield from warnings
    if reason := content.get("withdrawn"):
        yield f"Withdrawn: {reason}"
    for justified in content.get("answers", ()):
        yield f"{justified['finding']} Justification at issue: {justified['answer']}"
    yield from (f"Deviation from the method: {text}" for text in content.get("deviations", ()))


def _public_certificate(content: "CertificateContent") -> Certificate:
    from daq.methods.certificate_density import certified_density

    g_ml, at_c = map(Decimal, certified_density(content))
    return Certificate(
        number=content["number"],
        sample=content["sample"],
        product=content["product"],
        temperature_c=at_c,
        density_g_ml=g_ml,
        density_20c_g_ml=Decimal(at_20c) if (at_20c := content["density_20c_g_ml"]) else None,
        expanded_uncertainty_g_ml=Decimal(content["expanded_uncertainty_g_ml"]),
        simulated=content["simulated"],
        traceable=content["traceable"],
    )


@contextmanager
def trust_bundle(trust: Trust | None) -> Iterator[Path | None]:
    """Yield one file that holds all the trusted signing certificates, or None if there are none."""
    if trust is None:
        yield None
    elif isinstance(trust, str | bytes | os.PathLike) or not isinstance(trust, Iterable):
        yield as_path(trust, "trust")
    else:
        from tempfile import TemporaryDirectory

        from cryptography.hazmat.primitives.serialization import Encoding

        from daq.documents.key_files import read_certificates

        paths = (as_path(path, "trust") for path in trust)
        signers = [signer for path in paths for signer in read_certificates(path)]
        if not signers:  # for example, a pattern matched no file. Any signer would then pass
            raise Refused(
                "The argument `trust` names no file. Pass the path of the laboratory's public "
                "signing certificate, which is the file that identifies the laboratory's "
                "signature."
            )
        with TemporaryDirectory() as folder:
            bundle = Path(folder, "trusted.pem")
            bundle.write_bytes(b"".join(signer.public_bytes(Encoding.PEM) for signer in signers))
            yield bundle
