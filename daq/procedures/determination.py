"""What all the procedures that measure a sample's density share."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, ClassVar, NotRequired, Self

from daq.lab.findings import Finding
from daq.methods import iso5281, registry
from daq.methods.density import unusual
from daq.methods.rounding import round_to
from daq.methods.sample_result import stated_density
from daq.methods.uncertainty.budget import Budget
from daq.procedures import slips
from daq.runs.run import Report, ResultView, Run
from db.records import Records
from db.rows import not_none
from db.schema import DeterminationRow


class DeterminationView(ResultView):
    """Each method adds its working, and its apparatus under `pycnometer`, `hydrometer` or `meter`.

    ISO 5281 has a `factor`. The other methods have the density at `temperature_c`.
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
    """As ISO 5281 has it, at 20 °C. `AsMeasured` says what differs for the other methods."""

    result_table = DeterminationRow
    audit_template = (
        "Recorded the result of {run}:[ {density_g_ml} g/mL at {temperature_c} °C.]"
        "[ {density_20c_g_ml} g/mL at 20 °C.]"
    )
    products: ClassVar[Sequence[str]] = iso5281.PRODUCTS
    always_at_20c: ClassVar[bool] = True  # and of an aromatic, which D1555 takes to any base

    @property
    def reported_to(self) -> str:
        return iso5281.REPORTED_TO

    @property
    def precision(self) -> iso5281.Precision:
        return iso5281.PRECISION[self.kind]

    @property
    def is_precision_confirmed(self) -> bool:
        return True

    @property
    def method_in_words(self) -> str:
        return f"ISO 5281:1980, {self.kind}"

    def conditions(self, records: Records) -> list[str]:
        """What a certificate must say, since the method's name does not."""
        return []

    @classmethod
    def stated_by(cls, result: DeterminationRow) -> tuple[float, Decimal]:
        """Return a result's density, and the temperature at which it holds."""
        return stated_density(vars(result))

    def method_inputs(self, records: Records, basis: int | None) -> dict[str, Any]:
        return self.precision._asdict()

    @property
    def product(self) -> str:
        return not_none(self.record.product)

    @property
    def sample_name(self) -> str:
        return not_none(self.sample).name

    @property
    def headline(self) -> str:
        return f"{self.sample_name} ({self.product}) by {self.apparatus} {self.equipment.name}"

    def own_findings(self, records: Records) -> Iterator[Finding]:
        for fact in unusual(self.product, self.stated_by(self.found)[0]) if self.result else ():
            yield slips.unusual_density(fact)

    @classmethod
    def sample_budget(cls, records: Records, replicates: Sequence[Self]) -> Budget:
        """Return the uncertainty budget of the mean of finished runs of this procedure."""
        return registry.calculate_budget([run.calculated(records) for run in replicates])

    @abstractmethod
    def working(self) -> str:
        """The arithmetic that gives the density, for a calculator to follow."""

    def view(self, records: Records, common: ResultView) -> DeterminationView:
        view: DeterminationView = {
            **common,  # type: ignore[typeddict-item]
            "sample": self.sample_name,
            "product": self.product,
            "method": self.kind,
            "temperature_c": float(self.found.temperature_c),
            "density_20c_g_ml": self.found.density_20c_g_ml,
            "left_out": self.exclusion.reason if self.exclusion else None,
        }
        if self.found.factor is not None:
            view["factor"] = float(self.found.factor)
        return view

    def report(self, records: Records) -> Report:
        density_g_ml, at_c = self.stated_by(self.found)
        reported = round_to(density_g_ml, self.reported_to)
        return Report(
            str(reported),
            f"{self.sample_name}: {reported} g/mL at {at_c} °C, in vacuo.",
            f"{self.working()} = {density_g_ml:.6f}",
            unit="g/mL",
            temperature_c=at_c,
        )

    def summary(self) -> str:
        return f"{self.stated_by(self.found)[0]:.6f} g/mL from {self.working()}"
