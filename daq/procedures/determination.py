"""What all the procedures that measure a sample's density share."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar, Self

from daq.lab.findings import Finding, ask
from daq.methods.density import unusual
from daq.methods.iso5281 import REPORTED_TO, Precision
from daq.methods.rounding import round_to
from daq.methods.uncertainty.budget import Budget
from daq.runs.run import Report, ResultView, Run
from db.records import Records
from db.rows import present
from db.schema import DeterminationRow


class DeterminationView(ResultView):
    """Each method adds its working, and its apparatus under `pycnometer` or `hydrometer`."""

    sample: str
    product: str
    temperature_c: float
    factor: float
    density_20c_g_ml: float
    left_out: str | None


class Determination(Run[DeterminationRow]):
    result_table = DeterminationRow
    precision: ClassVar[Precision]

    @property
    def product(self) -> str:
        return present(self.record.product)

    @property
    def sample_name(self) -> str:
        return present(self.sample).name

    @property
    def headline(self) -> str:
        return f"{self.sample_name} ({self.product}) by {self.kind} {self.equipment.name}"

    def doubts(self, records: Records) -> Iterator[Finding]:
        for fact in unusual(self.product, self.found.density_20c_g_ml) if self.result else ():
            yield ask("unusual-density", fact, "Check the product and the readings.")

    @classmethod
    @abstractmethod
    def sample_budget(cls, records: Records, replicates: Sequence[Self]) -> Budget:
        """From rows that the runs link to alone, so that it comes out the same for ever."""

    @abstractmethod
    def working(self) -> str:
        """The arithmetic that gives the density, for a calculator to follow."""

    def view(self, records: Records, common: ResultView) -> DeterminationView:
        return {
            **common,
            "sample": self.sample_name,
            "product": self.product,
            "temperature_c": float(self.found.temperature_c),
            "factor": float(self.found.factor),
            "density_20c_g_ml": self.found.density_20c_g_ml,
            "left_out": self.exclusion.reason if self.exclusion else None,
        }

    def report(self, records: Records) -> Report:
        density = round_to(self.found.density_20c_g_ml, REPORTED_TO)
        return Report(
            str(density),
            f"{self.sample_name}: {density} g/mL at 20 °C, in vacuo.",
            f"{self.working()} = {self.found.density_20c_g_ml:.6f}",
            unit="g/mL",
        )

    def summary(self) -> str:
        return f"{self.found.density_20c_g_ml:.6f} g/mL from {self.working()}"
