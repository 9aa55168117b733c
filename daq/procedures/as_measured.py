"""What the methods share that state a density at the temperature at which it was measured."""

from collections.abc import Iterator
from decimal import Decimal
from typing import ClassVar

from daq.lab.findings import Finding
from daq.lab.settings import MethodSettings
from daq.methods import products
from daq.methods.iso5281 import Precision
from daq.methods.measured import Method
from daq.procedures import slips
from daq.procedures.determination import Determination, DeterminationView
from daq.runs.history import History
from daq.runs.run import ResultView
from db.records import Records
from db.rows import not_none


def terms_of(run: History) -> MethodSettings:
    """What the lab had set for the method when the run began."""
    return MethodSettings.model_validate(run.record.terms or {})


def precision_of(run: History, method: Method) -> Precision:
    terms = terms_of(run)
    if terms.repeatability_g_ml is None:
        return Precision(
            method.unconfirmed_repeatability_g_ml, method.unconfirmed_reproducibility_g_ml
        )
    given = terms.repeatability_g_ml, terms.reproducibility_g_ml
    return Precision(*(Decimal(str(each)) for each in given))


class AsMeasured(Determination):
    method: ClassVar[Method]
    described: ClassVar[str]  # on a certificate, which claims no standard by itself
    certified = annex_thermometer = always_at_20c = False

    def __init_subclass__(cls) -> None:
        if "method" in vars(cls):
            cls.version, cls.terms = cls.method.version, cls.kind

    @classmethod
    def product_named(cls, name: str) -> str:
        return products.product_named(name)

    @property
    def precision(self) -> Precision:
        return precision_of(self, self.method)

    @property
    def reported_to(self) -> str:
        return self.method.step_for(self.precision.repeatability_g_ml)

    @property
    def is_precision_confirmed(self) -> bool:
        return terms_of(self).repeatability_g_ml is not None

    @property
    def method_in_words(self) -> str:
        return ", ".join(filter(None, (terms_of(self).standard, self.described)))

    def conditions(self, records: Records) -> list[str]:
        return [f"Equation: {self.method.equation}."]

    def own_findings(self, records: Records) -> Iterator[Finding]:
        for fact in self.found.warnings if self.result else ():
            yield slips.unusual_density(fact)

    def view(self, records: Records, common: ResultView) -> DeterminationView:
        return {
            **super().view(records, common),
            "density_g_ml": not_none(self.found.density_g_ml),
            "relative_density": not_none(self.found.relative_density),
        }
