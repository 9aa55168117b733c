"""The Python function `vcf`, which makes one conversion as `pycnolab vcf` does."""

import os
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal

from daq._api.certificates import Trust, trust_bundle
from daq._api.common import (
    AnyPath,
    Refused,
    as_option_text,
    as_path,
    as_texts,
    command_context,
    warn,
)
from daq._api.lab import Lab, resolve_lab

Number = str | Decimal | float


@dataclass(frozen=True, kw_only=True)
class Conversion:
    """The result of a conversion. A value is None if an input that it needs is missing.

    `notes` describe how the inputs were rounded or converted.
    """

    standard: str
    product: str
    vcf: float
    volume_base: float | None
    volume_unit: str | None
    density_vacuo_g_ml: float | None
    density_air_g_ml: float | None
    weight_vacuo: float | None
    weight_air: float | None
    weight_unit: str | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def vcf(
    *,
    temperature: str,
    base: str,
    product: str | None = None,
    volume: str | None = None,
    density: Number | None = None,
    density_in_air: Number | None = None,
    density_at: str | None = None,
    relative_density: Number | None = None,
    api: Number | None = None,
    purity: Number | None = None,
    edition: Literal["2009", "2004", "1980"] | None = None,
    exact_base: bool = False,
    sample: str | None = None,
    certificate: AnyPath | None = None,
    trust: Trust | None = None,
    lab: Lab | AnyPath | None = None,
) -> Conversion:
    """Calculate volume and weight for aromatics, petroleum, asphalt and custom products.

    Each keyword takes the same value as the command's flag of that name: temperature="31.7C",
    base="15C", volume="35129L". A density is in vacuo at the base temperature, and in g/mL unless
    it has a unit.
    """
    if isinstance(certificate, os.PathLike):
        certificate = os.fspath(certificate)
    values = {
        "temperature": temperature,
        "product": product,
        "volume": volume,
        "density": density,
        "density_in_air": density_in_air,
        "density_at": density_at,
        "relative_density": relative_density,
        "api": api,
        "purity": purity,
        "sample": sample,
        "certificate": certificate,
        "edition": edition,
    }
    if edition is not None and str(edition) not in ("2009", "2004", "1980"):
        raise Refused(f'edition must be "2009", "2004", "1980" or None, not {edition!r}.')
    if exact_base not in (True, False):
        raise Refused(f"exact_base must be True or False, not {exact_base!r}.")
    with command_context(), resolve_lab(lab) as home, trust_bundle(trust) as trusted:
        from daq.cargo import conversion_views, single_conversion
        from daq.cargo.sources import ContentsLookup

        texts: dict[str, Any] = {
            name: as_option_text(value, name) for name, value in values.items() if value is not None
        }
        request = single_conversion.ConversionRequest(
            **texts, base=as_option_text(base, "base"), exact_base=exact_base
        )
        sources = ContentsLookup(home._open, home._exists, _read_pdf, trusted)
        view = conversion_views.conversion_view(single_conversion.convert_tank(request, sources))
    warn(view["warnings"])
    return Conversion(
        standard=view["standard"],
        product=view["product"],
        vcf=view["vcf"],
        volume_base=view["volume_base"],
        volume_unit=view["volume_unit"],
        density_vacuo_g_ml=view["density_vacuo_g_ml"],
        density_air_g_ml=view["density_air_g_ml"],
        weight_vacuo=view["weight_vacuo"],
        weight_air=view["weight_air"],
        weight_unit=view["weight_unit"],
        notes=as_texts(view["notes"]),
        warnings=as_texts(view["warnings"]),
    )


def _read_pdf(name: str) -> bytes:
    from daq.documents.register import read_pdf

    return read_pdf(as_path(name, "certificate"))
