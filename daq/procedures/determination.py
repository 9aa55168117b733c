"""The base class of all procedures that measure a sample's density."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, ClassVar, NotRequired, Self

from daq.equipment.register import kind_and_name
from daq.lab.findings import Finding
from daq.messages import Message
from daq.methods import iso5281, registry
from daq.methods.density import unusual_density_warnings
from daq.methods.rounding import round_to
from daq.methods.sample_result import stated_density
from daq.methods.uncertainty.budget import Budget
from daq.procedures import plausibility_checks
from daq.runs.own_uncertainties import assumptions_of
from daq.runs.run import ResultReport, ResultView, Run
from db.records import Records
from db.rows import not_none
from db.schema import DeterminationRow


class DeterminationView(ResultView):
    """A determination, as JSON.

    Each method adds its intermediate values, and its apparatus as `pycnometer`, `hydrometer` or
    `meter`. ISO 5281 results have a `factor`. The other methods have the density at
    `temperature_c`.
    """

    sample: str
    product: str
    method: str
    temperature_c: float
    factor: NotRequired[float]
    density_g_ml: NotRequired[float]
    relative_density: NotRequired[float]
    density_20c_g_ml: float | None
    left_out: str | None


class Determination(Run[DeterminationRow]):
    """One measurement of a sample. The defaults follow ISO 5281; subclasses override them."""

    result_table = DeterminationRow
    audit_template = (
        "Recorded the result of {run}:[ {density_g_ml} g/mL at {temperature_c} °C.]"
        "[ {density_20c_g_ml} g/mL at 20 °C.]"
    )
    described: ClassVar[str] = "ISO 5281"  # the method's short name
    always_at_20c: ClassVar[bool] = True  # of an aromatic, so D1555 converts it to any base

    @classmethod
    def measures(cls, product: str) -> bool:
        """Return whether ISO 5281 covers the product."""
        return product in iso5281.PRODUCTS

    @property
    def rounding_step(self) -> str:
        """The rounding step of the reported density, such as "0.0001"."""
        return iso5281.REPORTED_TO

    @property
    def precision(self) -> iso5281.Precision:
        """The method's repeatability and reproducibility."""
        return iso5281.PRECISION[self.kind]

    @property
    def is_precision_confirmed(self) -> bool:
        """Whether the precision comes from a standard or from the laboratory's settings."""
        return True

    @property
    def method_description(self) -> str:
        """The name of the method on a test certificate."""
        return f"ISO 5281:1980, {self.kind}"

    def conditions(self, records: Records) -> list[str]:
        """Return the test conditions that a certificate must state besides the method's name."""
        return []

    @classmethod
    def density_and_temperature(cls, result: DeterminationRow) -> tuple[float, Decimal]:
        """Return a result's density, and the temperature at which the density is stated."""
        return stated_density(vars(result))

    def method_inputs(self, records: Records, basis: int | None) -> dict[str, Any]:
        """Return the calculation's extra inputs: the repeatability and reproducibility limits."""
        return self.precision._asdict()

    @property
    def product(self) -> str:
        """The standard name of the measured product."""
        return not_none(self.record.product)

    @property
    def sample_name(self) -> str:
        """The sample ID."""
        return not_none(self.sample).name

    @property
    def headline(self) -> str:
        """The title of the run."""
        return f"{self.sample_name} ({self.product}) by {kind_and_name(self.equipment)}"

    def procedure_findings(self, records: Records) -> Iterator[Finding]:
        """Yield a warning if the density is unusual for the product."""
        for fact in (
            unusual_density_warnings(
                self.product, self.density_and_temperature(self.finished_result)[0]
            )
            if self.result
            else ()
        ):
            yield plausibility_checks.unusual_density_finding(fact)

    @classmethod
    def sample_budget(cls, records: Records, replicates: Sequence[Self]) -> Budget:
        """Return the uncertainty budget of a sample's density, given its finished replicates."""
        calculated = [run.calculated(records) for run in replicates]
        return registry.calculate_budget(calculated, assumptions_of(records, replicates))

    @abstractmethod
    def worked_equation(self) -> str:
        """Return the density's equation with its values, so that a reader can recalculate it."""

    def view(self, records: Records, common: ResultView) -> DeterminationView:
        """Return the JSON keys that all methods share."""
        view: DeterminationView = {
            **common,  # type: ignore[typeddict-item]
            "sample": self.sample_name,
            "product": self.product,
            "method": self.kind,
            "temperature_c": float(self.finished_result.temperature_c),
            "density_20c_g_ml": self.finished_result.density_20c_g_ml,
            "left_out": self.exclusion.reason if self.exclusion else None,
        }
        if self.finished_result.factor is not None:
            view["factor"] = float(self.finished_result.factor)
        return view

    def report(self, records: Records) -> ResultReport:
        """Return the rounded density for display."""
        density_g_ml, at_c = self.density_and_temperature(self.finished_result)
        reported = round_to(density_g_ml, self.rounding_step)
        return ResultReport(
            str(reported),
            Message(
                "{sample}: {density_g_ml} g/mL at {temperature_c} °C, in vacuo.",
                sample=self.sample_name,
                density_g_ml=reported,
                temperature_c=at_c,
            ),
            f"{self.worked_equation()} = {density_g_ml:.6f}",
            unit="g/mL",
            temperature_c=at_c,
        )

    def summary(self) -> str:
        """Return the unrounded density and its calculation in one line."""
        density_g_ml, _ = self.density_and_temperature(self.finished_result)
        return f"{density_g_ml:.6f} g/mL from {self.worked_equation()}"
