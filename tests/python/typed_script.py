"""A user's script, as mypy sees it. It is checked with the source, and is never run."""

from decimal import Decimal
from pathlib import Path
from typing import assert_type

import daq
from daq import open_instrument, open_lab, vcf, verify_certificate


def use() -> None:
    weighed = vcf(product="toluene", temperature="31.7C", base="15C", density=Decimal("0.8714"))
    assert_type(weighed.weight_vacuo, float | None)
    checked = verify_certificate("C-000001.pdf", trust=[Path("a.pem"), "b.pem"])
    assert_type(checked.certificate, daq.Certificate | None)
    with open_instrument("mt-sics", "COM3", baud=2400) as balance:
        assert_type(balance.read().value, Decimal)
    with open_lab("folder") as lab:
        assert_type(lab.sample("TK-402").density_20c_g_ml, float | None)

    # Strict mypy reports an ignore that is not needed, so each of these must be an error.
    vcf(product="toluene", temperature=31.7, base="15C")  # type: ignore[arg-type]
    weighed.vcf = 1.0  # type: ignore[misc]
    daq.open_labs()  # type: ignore[attr-defined]
