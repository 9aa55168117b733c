"""Where a cargo's product and density come from. Single and batch conversions both ask here."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from daq.cargo.contents import Contents, Origin
from daq.lab.errors import Refused
from daq.methods.vcf.names import find_product, traded_product, unknown_product
from daq.methods.vcf.units import Density, Gravity

if TYPE_CHECKING:
    from daq.lab.folder import Lab


def _no_files(name: str) -> bytes:
    raise Refused("{name!r} is not a certificate's number, such as C-000001.", name=name)


class Sources:
    """Opens the lab only when a name must be looked up in it.

    `read_pdf` gives a certificate by its file's name. A server must open no file that it is named.
    """

    def __init__(
        self,
        open_lab: Callable[[], "Lab"],
        has_lab: Callable[[], bool] = lambda: True,
        read_pdf: Callable[[str], bytes] = _no_files,
        trust: Path | None = None,
    ) -> None:
        self.lab = cache(open_lab)
        self._has_lab = has_lab
        self._read_pdf = read_pdf
        self._trust = trust
        self._certified = cache(self._find_certificate)
        self._product = cache(self._find_product)

    def contents(
        self,
        product: str | None,
        density: Density | Gravity | None,
        *,
        sample: str | None = None,
        certificate: str | None = None,
    ) -> Contents:
        """What a tank holds: as it was given, or as a sample or a certificate has it."""
        if certificate is not None:
            if sample is not None:
                raise Refused("Give either a certificate or a sample, not both.")
            found = self._certified(certificate.strip())
            source = f"Certificate {found.origin.certificate}"
            return self._unopposed(found, source, product, density)
        if sample is not None:
            from daq.cargo.samples import sample_contents

            with self.lab().reading() as records:
                measured = sample_contents(records, sample)
            return self._unopposed(measured, f"Sample {sample}", product, density)
        if product is None:
            raise Refused("The product is missing. `pycnolab product list` shows the names.")
        named = self._product(product)
        return Contents(named.product, density, named.origin)

    def _unopposed(
        self, found: Contents, source: str, product: str | None, density: Density | Gravity | None
    ) -> Contents:
        if density is not None:
            raise Refused(
                "{source} gives the density. Leave out either it or the {density}.",
                source=source,
                density=density,
            )
        if product is not None and self._product(product).product is not found.product:
            raise Refused(f"{source} is {found.product.name}, not {product}. Check which is meant.")
        return found

    def _find_certificate(self, name: str) -> Contents:
        from daq.cargo.certificates import pdf_contents, recorded_contents
        from daq.documents import keys
        from daq.documents.certificates.register import CERTIFICATES

        trusted = keys.trusted_in(self._trust)
        if CERTIFICATES.number_in(name) is not None:
            with self.lab().reading() as records:
                return recorded_contents(records, CERTIFICATES.find(records, name), trusted)
        pdf = self._read_pdf(name)
        found = pdf_contents(pdf, trusted)
        if self._has_lab():  # which knows whether its own still stand
            with self.lab().reading() as records:
                if row := CERTIFICATES.find_by_pdf(records, pdf):
                    return recorded_contents(records, row, trusted)
        return found

    def _find_product(self, name: str) -> Contents:
        if product := find_product(name):
            return Contents(product, None)
        traded = traded_product(name)
        if self._has_lab():  # a custom product may have a name such as "Toluene, TDI grade"
            from daq.cargo import custom_products

            with self.lab().reading() as records:
                if not traded or custom_products.is_named(records, name):
                    row = custom_products.named(records, name)
                    origin = Origin(custom_product_id=row.id)
                    return Contents(custom_products.curve_of(row), None, origin)
        if traded is None:
            raise unknown_product(name)
        return Contents(traded, None)
