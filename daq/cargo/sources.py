"""Look up a tank's product and density by product name, sample ID or test certificate."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from daq.cargo.contents import ContentsOrigin, TankContents
from daq.lab.errors import Refused
from daq.messages import Operation, suggest
from daq.methods.vcf.product_names import find_by_trade_name, find_product, unknown_product_error
from daq.methods.vcf.units import Density, Gravity

if TYPE_CHECKING:
    from daq.lab.folder import Lab
    from db.schema import CustomProductRow


def _reject_file_name(name: str) -> bytes:
    raise Refused("{name!r} is not a certificate number, such as C-000001.", name=name)


def _describes(entered: TankContents, measured: TankContents) -> bool:
    if custom_id := entered.origin.custom_product_id:
        return custom_id == measured.origin.custom_product_id
    return entered.product.includes(measured.product)


class ContentsLookup:
    """A cached lookup of tank contents, which opens the laboratory database only when needed.

    `read_pdf` reads a test certificate by its file name. By default no file is read, because a
    server must not open a path that a client names.
    """

    def __init__(
        self,
        open_lab: Callable[[], "Lab"],
        has_lab: Callable[[], bool] = lambda: True,
        read_pdf: Callable[[str], bytes] = _reject_file_name,
        trust: Path | None = None,
    ) -> None:
        self.lab = cache(open_lab)
        self.has_lab = has_lab
        self._read_pdf = read_pdf
        self._trust = trust
        self._certified = cache(lambda name: self._with_definition(self._find_certificate(name)))
        self._custom_rows = cache(self._read_custom_rows)
        self._product = cache(self._find_product)

    def contents(
        self,
        product: str | None,
        density: Density | Gravity | None,
        *,
        sample: str | None = None,
        certificate: str | None = None,
    ) -> TankContents:
        """Return a tank's contents, either as entered or from a sample or a test certificate."""
        if certificate is not None:
            if sample is not None:
                raise Refused("Enter either a test certificate or a sample, not both.")
            certified = self._certified(certificate.strip())
            source = f"certificate {certified.origin.certificate}"
            return self._require_consistent(certified, source, product, density)
        if sample is not None:
            from daq.cargo.samples import sample_contents

            with self.lab().reading() as records:
                measured = sample_contents(records, sample)
            measured = self._with_definition(measured)
            return self._require_consistent(measured, f"sample {sample}", product, density)
        if product is None:
            raise Refused(
                "The product is missing. Enter a name from the list of products.",
                suggest(Operation.LIST_PRODUCTS),
            )
        contents = self._product(product)
        return TankContents(contents.product, density, contents.origin)

    def with_layering_warning(self, contents: TankContents) -> TankContents:
        """Add a warning if the density is from a layered tank. A report has a finding instead."""
        origin = contents.origin
        if not (origin.certificate_id or origin.determination_ids):
            return contents
        from daq.cargo.samples import source_set
        from daq.findings.sample_sets import layering_warnings

        with self.lab().reading() as records:
            warnings = (*origin.warnings, *layering_warnings(records, source_set(records, origin)))
        return replace(contents, origin=replace(origin, warnings=warnings))

    def _require_consistent(
        self,
        contents: TankContents,
        source: str,
        product: str | None,
        density: Density | Gravity | None,
    ) -> TankContents:
        if density is not None:
            raise Refused(
                "The density is taken from {source}, but a density was also entered "
                "({density}). Remove one of the two.",
                source=source,
                density=density,
            )
        if product is not None and not _describes(self._product(product), contents):
            raise Refused(
                "The product of {source} is {actual}, but {entered} was entered. Check the "
                "product.",
                source=source,
                actual=contents.product.name,
                entered=product,
            )
        return contents

    def _find_certificate(self, name: str) -> TankContents:
        from daq.cargo.certificates import pdf_contents, recorded_contents
        from daq.documents import keys
        from daq.documents.certificates.register import CERTIFICATES

        trusted = keys.read_trusted_certificates(self._trust)
        if CERTIFICATES.number_in(name) is not None:
            with self.lab().reading() as records:
                return recorded_contents(records, CERTIFICATES.find(records, name), trusted)
        pdf = self._read_pdf(name)
        contents = pdf_contents(pdf, trusted)
        if self.has_lab():  # the database knows the current status of its own certificates
            with self.lab().reading() as records:
                if row := CERTIFICATES.find_by_pdf(records, pdf):
                    return recorded_contents(records, row, trusted)
        return contents

    def _find_product(self, name: str) -> TankContents:
        """Find a product. A custom product may have a name such as "Toluene, TDI grade"."""
        if custom := self._find_custom(name):
            return custom
        if standard := find_by_trade_name(name):
            return TankContents(standard, None)
        raise unknown_product_error(name, (row.name for row in self._custom_rows().values()))

    def _with_definition(self, measured: TankContents) -> TankContents:
        """Give a sample or a certificate of a custom product the product's current definition."""
        if (custom := self._find_custom(measured.product.name, keep_spelling=True)) is None:
            return measured
        origin = replace(measured.origin, custom_product_id=custom.origin.custom_product_id)
        return TankContents(custom.product, measured.density, origin)

    def _find_custom(self, name: str, *, keep_spelling: bool = False) -> TankContents | None:
        standard = find_product(name)
        if (standard and standard.reserves_names) or not self._custom_rows():
            return None
        from daq.cargo.custom_products import product_of
        from daq.runs.product_lookup import custom_name_key

        if (row := self._custom_rows().get(custom_name_key(name))) is None:
            return None
        product = product_of(row, name if keep_spelling else "")
        return TankContents(product, None, ContentsOrigin(custom_product_id=row.id))

    def _read_custom_rows(self) -> dict[str, "CustomProductRow"]:
        if not self.has_lab():
            return {}
        from daq.runs.product_lookup import custom_product_rows

        with self.lab().reading() as records:
            return custom_product_rows(records)
