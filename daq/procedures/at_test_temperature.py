"""The base class of the methods that state a density at the measurement temperature."""

from collections.abc import Iterator
from decimal import Decimal
from typing import ClassVar

from daq.lab.findings import Finding
from daq.lab.settings import MethodSettings
from daq.messages import Message
from daq.methods.iso5281 import Precision
from daq.methods.measured_density import Method
from daq.procedures import plausibility_checks
from daq.procedures.determination import Determination, DeterminationView
from daq.runs.history import RunHistory
from daq.runs.product_lookup import resolve_product
from daq.runs.run import ResultView
from db.records import Records
from db.rows import not_none


def method_settings_of(run: RunHistory) -> MethodSettings:
    """Return the laboratory's settings for the method, as they were when the run started."""
    return MethodSettings.model_validate(run.record.terms or {})


def precision_of(run: RunHistory, method: Method) -> Precision:
    """Return the precision that the laboratory configured, or else the unconfirmed default."""
    settings = method_settings_of(run)
    if settings.repeatability_g_ml is None:
        return Precision(
            method.unconfirmed_repeatability_g_ml, method.unconfirmed_reproducibility_g_ml
        )
    configured = settings.repeatability_g_ml, settings.reproducibility_g_ml
    return Precision(*(Decimal(str(limit)) for limit in configured))


class DeterminationAtTestTemperature(Determination):
    """A determination whose density is stated at the measurement temperature, not at 20 °C."""

    method: ClassVar[Method]
    described: ClassVar[str]  # for the test certificate; it names no standard
    uses_apparatus_certificate = requires_annex_thermometer = always_at_20c = False

    def __init_subclass__(cls) -> None:
        if "method" in vars(cls):
            cls.version, cls.settings_table = cls.method.version, cls.kind

    @classmethod
    def measures(cls, product: str) -> bool:
        """Return True, because the method does not depend on the product."""
        return True

    @classmethod
    def product_named(cls, records: Records, name: str) -> str:
        """Return the stored name of any known product, including those outside ISO 5281."""
        return resolve_product(records, name)

    @property
    def precision(self) -> Precision:
        """The repeatability and reproducibility that apply to this run."""
        return precision_of(self, self.method)

    @property
    def rounding_step(self) -> str:
        """The rounding step of the reported density, which depends on the repeatability."""
        return self.method.reporting_step_for(self.precision.repeatability_g_ml)

    @property
    def is_precision_confirmed(self) -> bool:
        """Whether the laboratory has configured the method's precision."""
        return method_settings_of(self).repeatability_g_ml is not None

    @property
    def method_description(self) -> str:
        """The method's description, after the standard's name if the laboratory configured one."""
        return ", ".join(filter(None, (method_settings_of(self).standard, self.described)))

    def conditions(self, records: Records) -> list[str]:
        """Return the method's density equation, which the test certificate states."""
        return [Message("Equation: {equation}.", equation=self.method.equation)]

    def procedure_findings(self, records: Records) -> Iterator[Finding]:
        """Yield a warning if the density is unusual for the product."""
        for fact in self.finished_result.warnings if self.result else ():
            yield plausibility_checks.unusual_density_finding(fact)

    def view(self, records: Records, common: ResultView) -> DeterminationView:
        """Return the result as JSON, with the densities at the measurement temperature."""
        return {
            **super().view(records, common),
            "density_g_ml": not_none(self.finished_result.density_g_ml),
            "relative_density": not_none(self.finished_result.relative_density),
        }
