"""`verify_certificate`, which checks a file as `pycnolab verify FILE.pdf` does."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

from daq._api.calling import AnyPath, Refused, as_path, as_the_command, warn
from daq._api.lab import Lab, lab_to_ask

if TYPE_CHECKING:
    from daq.documents.certificates.schema import Statement

Trust = AnyPath | Iterable[AnyPath]


@dataclass(frozen=True, kw_only=True)
class Certificate:
    """What a certificate states. `density_g_ml` is in vacuo, at `temperature_c`."""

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
    """`ok`: the file is as it was signed, and its result follows from its readings.

    Anyone can sign in any name: only `confirmed` says that the key is one of `trust`.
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
    """Check a signed PDF. `trust` is the lab's public certificate, or several; any other fails.

    No lab is needed, but only the one that issued the file can warn that it was withdrawn.
    """
    with as_the_command(), lab_to_ask(lab) as home, in_one_file(trust) as trusted:
        from daq.audit.signed_file import check_file

        verdict = check_file(
            as_path(file, "file"), trusted, home._opened if home._exists() else None
        )
        stated = verdict.content
        doubts = (*verdict.warnings, *_own_doubts(stated or {}))
        certificate = (
            _certificate(stated) if stated and verdict.document_type == "certificate" else None
        )
    warn(doubts)
    return Verification(
        ok=verdict.ok,
        confirmed=verdict.ok and verdict.confirmed,
        problems=tuple(verdict.problems),
        warnings=doubts,
        certificate=certificate,
    )


def _own_doubts(stated: Mapping[str, Any]) -> Iterator[str]:
    """Those that the paper itself states, which the command shows with its content."""
    own = stated.get("warnings", ())
    if stated.get("simulated") and not any("SIMULATED" in each for each in own):
        yield "SIMULATED: the result comes from simulated readings."
    yield from own
    if why := stated.get("withdrawn"):
        yield f"Withdrawn: {why}"
    for each in stated.get("answers", ()):
        yield f"{each['finding']} Answered at issue: {each['answer']}"
    yield from (f"Deviation in {text}" for text in stated.get("deviations", ()))


def _certificate(stated: "Statement") -> Certificate:
    from daq.methods.certified import certified_density

    g_ml, at_c = map(Decimal, certified_density(stated))
    return Certificate(
        number=stated["number"],
        sample=stated["sample"],
        product=stated["product"],
        temperature_c=at_c,
        density_g_ml=g_ml,
        density_20c_g_ml=Decimal(at_20c) if (at_20c := stated["density_20c_g_ml"]) else None,
        expanded_uncertainty_g_ml=Decimal(stated["expanded_uncertainty_g_ml"]),
        simulated=stated["simulated"],
        traceable=stated["traceable"],
    )


@contextmanager
def in_one_file(trust: Trust | None) -> Iterator[Path | None]:
    """As --trust takes them."""
    if trust is None:
        yield None
    elif isinstance(trust, str | bytes | os.PathLike) or not isinstance(trust, Iterable):
        yield as_path(trust, "trust")
    else:
        from tempfile import TemporaryDirectory

        from cryptography.hazmat.primitives.serialization import Encoding

        from daq.documents.key_files import read_certificates

        found = [one for each in trust for one in read_certificates(as_path(each, "trust"))]
        if not found:  # as from a pattern that matched no file: any signer would pass
            raise Refused("trust names no file. Give the lab's public certificate.")
        with TemporaryDirectory() as folder:
            bundle = Path(folder, "trusted.pem")
            bundle.write_bytes(b"".join(each.public_bytes(Encoding.PEM) for each in found))
            yield bundle
