"""The interface that every procedure implements. See docs/adding-a-procedure.md.

Each procedure is a subclass of Run. The engine, the user interfaces, the trace and the verification
use a procedure only through this interface.
"""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, Any, ClassVar

from typing_extensions import TypedDict

from daq import __version__
from daq.equipment import certification
from daq.lab.findings import Finding, FindingView
from daq.lab.settings import ProcedureSettings
from daq.methods import iso5281, registry
from daq.methods.run_inputs import CalculatedRun, RunInputs, StepInputs
from daq.methods.uncertainty.budget import Budget
from daq.runs import checks
from daq.runs.checks import Check
from daq.runs.history import Result_co, RunHistory
from daq.runs.steps import Step
from db.records import Records
from db.rows import Row, not_none
from db.schema import EquipmentRow, ResultRow, StepRow

if TYPE_CHECKING:
    from db.rows import ColumnOf


class ResultView(TypedDict):
    """A result as JSON. Each procedure adds keys, such as a calibration's `points`."""

    run: str
    date: date
    warnings: list[str]
    deviations: list[str]
    simulated: bool
    traceable: bool
    traceability_gaps: list[str]
    withdrawn: str | None
    findings: list[FindingView]


class PointView(TypedDict):
    """One calibration point, as JSON."""

    point: int
    mass_g: float
    scale_sum: float
    temperature_c: float
    volume_20c_ml: float
    deviation_divisions: float


@dataclass(frozen=True)
class ResultReport:
    """A result for display. The terminal and the web interface each have their own layout."""

    figure: str  # a density, or the outcome of a calibration or check in one word
    sentence: str
    calculation: str = ""  # the intermediate values of the calculation
    unit: str = ""  # of a density
    temperature_c: Decimal = Decimal(20)  # of that density
    points: Sequence[PointView] = ()
    good: bool = True  # false if a calibration or check failed


class Run(RunHistory[Result_co]):
    """The base class of procedures. An instance is one run of its procedure."""

    kind: ClassVar[str]
    apparatus: ClassVar[str]  # the type of equipment that the run uses or calibrates
    fillings: ClassVar[range] = range(1)  # the permitted numbers of fillings
    uses_apparatus_certificate: ClassVar[bool] = (
        True  # the basis is the apparatus's calibration certificate
    )
    withdrawable: ClassVar[bool] = True  # if false, only a new run replaces the result
    version: ClassVar[str] = iso5281.VERSION  # the method version of new results
    basis_procedure: ClassVar["type[Run] | None"] = None  # the procedure that gives the basis
    settings_table: ClassVar[str | None] = None  # the procedure's table under [methods] in lab.toml
    uses_room_conditions: ClassVar[bool] = (
        False  # the air density can come from the room conditions
    )
    requires_annex_thermometer: ClassVar[bool] = (
        True  # the thermometer must meet the annex of ISO 5281
    )

    # The procedure writes `result_table`, and the tables of these columns, which link further
    # rows to a result.
    part_links: ClassVar[tuple["ColumnOf[Any, Any]", ...]] = ()
    # The audit trail's description of a row of `result_table`. A name in braces is a column, or
    # the record that the column links to. Without a template, the trail lists the columns.
    audit_template: ClassVar[str | None] = None
    # The column of `result_table` that names the equipment under test. A failure can invalidate
    # the results that were measured with that equipment since it last passed.
    tested_equipment_link: ClassVar["ColumnOf[Any, Any] | None"] = None
    # The columns by which other results name a result of this procedure as their basis.
    # Correcting or invalidating the result affects those results.
    dependent_links: ClassVar[tuple["ColumnOf[Any, Any]", ...]] = ()

    @classmethod
    def measures(cls, product: str) -> bool:
        """Return whether the procedure can measure a product, given the product's stored name."""
        return False

    @classmethod
    def product_named(cls, records: Records, name: str) -> str:
        """Return a product's standard name. Raise if the procedure's standard does not cover it."""
        return iso5281.product_named(name)

    @classmethod
    def accepts_apparatus(cls, item: EquipmentRow) -> bool:
        """Return whether the procedure can use this equipment as its apparatus."""
        return item.kind == cls.apparatus and item.glass is None

    # Instructions for the operator

    @property
    @abstractmethod
    def headline(self) -> str:
        """A short description of the run's purpose."""

    def title(self, step: Step) -> str:
        """Return the title of a step."""
        return step.action.title

    @abstractmethod
    def instruction(self, step: Step) -> str:
        """Return what the operator must do for a step."""
        ...

    # Checks. A failed mandatory check raises an error. A failed overridable check is returned.

    def basis(self, records: Records, day: date) -> int | None:
        """Return the ID of the run's basis: the calibration or check that its result depends on.

        The basis is a pycnometer's calibration, a meter's water check or a calibration certificate,
        as valid on `day`. Raises Refused if the procedure requires a basis and no valid basis
        exists.
        """
        certificate = certification.certificate_in_force(records, self.equipment, day)
        return certificate.id if certificate else None

    def check_basis(self, records: Records, basis: int | None, day: date) -> Iterable[Check]:
        """Return the checks that the run's calibration or water check fails, such as its age."""
        return (
            checks.check_certificate_due_date(records, basis, day)
            if self.uses_apparatus_certificate
            else ()
        )

    def validate_manual_inputs(self, attempt: StepRow) -> None:
        """Validate manually entered readings before querying any instrument."""

    def check_step(self, records: Records, attempt: StepRow, basis: int | None) -> Iterable[Check]:
        """Return the checks that a complete step fails, before the step is stored."""
        return ()

    def questions(self, records: Records, attempt: StepRow, basis: int | None) -> Iterable[Check]:
        """Return what a person must confirm before the step is stored. A script is not asked."""
        return ()

    def procedure_findings(self, records: Records) -> Iterable[Finding]:
        """Return the procedure's findings so far. A step with a blocking error is not stored."""
        return ()

    # The result. The same methods are called to store a result and to verify a stored result.

    @property
    def method_version(self) -> str:
        """The version of the stored result, so that a data correction keeps the arithmetic.

        A run that a corrected product moved to another procedure gets that procedure's version.
        """
        stored = self.results[-1].method if self.results else self.version
        procedures = registry.RUN_METHODS.get(stored)
        return stored if procedures is None or self.kind in procedures else self.version

    def basis_result(self, records: Records, basis: int | None) -> ResultRow | None:
        """Return the other run's result that `basis` names, if the procedure depends on one."""
        procedure = self.basis_procedure
        return records.get_optional(procedure.result_table, basis) if procedure else None

    def method_inputs(self, records: Records, basis: int | None) -> dict[str, Any]:
        """Return the fields of RunInputs that only this procedure's calculation needs."""
        return {}

    def inputs(self, records: Records, basis: int | None) -> RunInputs:
        """Return the inputs of the calculation, from the completed steps."""
        return RunInputs(
            name=self.name,
            procedure=self.kind,
            method=self.method_version,
            steps=tuple(_step_inputs(records, step) for step in self.done.values()),
            product=self.record.product,
            apparatus=self.equipment.name,
            basis=self._calculated_basis(records, basis),
            zero_is_checked="zero_tolerance_mg" in self.record.settings,
            **self.method_inputs(records, basis),
        )

    def _calculated_basis(self, records: Records, basis: int | None) -> CalculatedRun | None:
        procedure, result = self.basis_procedure, self.basis_result(records, basis)
        if procedure is None or result is None:
            return None

        def load() -> CalculatedRun:
            run = procedure.load(records, result.run_id)
            inputs = run.inputs(records, run.basis_of(result))
            # The run may have been moved to other equipment since it gave this result.
            equipment = records.get_optional(EquipmentRow, getattr(result, "equipment_id", None))
            name = equipment.name if equipment else inputs.apparatus
            return CalculatedRun(replace(inputs, apparatus=name), vars(result))

        return records.cached_until_correction((CalculatedRun, result.id), load)

    def apparatus_inputs(
        self, records: Records, basis: int | None, reading: Decimal
    ) -> dict[str, Any]:
        """Return the calibration correction and uncertainty from the apparatus's certificate."""
        return {
            "apparatus_correction": certification.calibration_correction(records, basis, reading),
            "apparatus_certificate": certification.certificate_uncertainty(records, basis),
        }

    def calculate(self, records: Records, basis: int | None) -> dict[str, Any]:
        """Calculate with the run's method version, and return the columns of the result."""
        return {
            "run_id": self.id,
            "performed_on": self.day,
            "method": self.method_version,
            "software": __version__,
            **registry.calculate_run(self.inputs(records, basis)),
        }

    def calculated(self, records: Records) -> CalculatedRun:
        """Return a finished run's inputs together with its stored result."""
        return CalculatedRun(self.inputs(records, self.basis_used), vars(self.finished_result))

    @abstractmethod
    def calculate_result(self, records: Records, basis: int | None) -> Result_co:
        """Return the result as a row that is not yet stored."""
        ...

    def calculate_parts(self, records: Records, result_id: int) -> Sequence[Row]:
        """Return further rows that belong to the result, such as calibration points."""
        return ()

    def parts(self, records: Records) -> Sequence[tuple[Row, str]]:
        """Return the stored rows that belong to the result, each with its text for a trace."""
        return ()

    @property
    def finished_result(self) -> Result_co:
        """The result of a run that is known to be finished."""
        return not_none(self.result)

    @property
    @abstractmethod
    def basis_used(self) -> int | None:
        """The ID of the record that the stored result depends on."""
        ...

    def basis_of(self, result: ResultRow) -> int | None:
        """Return the basis of a result that is itself the basis of other runs, if it has one."""
        return None

    def current_basis(self, records: Records) -> int | None:
        """Return the ID of the calibration or check that the result used, or of its replacement."""
        return certification.replacement_entry_id(records, self.basis_used, self.day)

    def basis_run(self, records: Records) -> "Run | None":
        """Return the run whose result this run's result depends on, if there is one."""
        return None

    def dependent_results(self, records: Records) -> Sequence[ResultRow]:
        """Return the results of other runs that have a result of this run as their basis."""
        return [
            dependent
            for link in self.dependent_links
            for result in self.results
            for dependent in records.where(link, result.id)
        ]

    @property
    def passed(self) -> bool:
        """Whether the calibration or check passed. A determination always passes."""
        return True

    def budget(self, records: Records) -> Budget | None:
        """Return the result's uncertainty budget, unless the result is a sample's replicate."""
        return None

    @abstractmethod
    def view(self, records: Records, common: ResultView) -> ResultView:
        """Return the result as JSON, with the `common` keys. The keys are a public interface."""

    @abstractmethod
    def report(self, records: Records) -> ResultReport:
        """Return the result for display."""
        ...

    def preview(self, records: Records) -> ResultReport | None:
        """Return the result that a person sees before it is stored, or None to store it now."""
        return None

    @abstractmethod
    def summary(self) -> str:
        """Return the result and its calculation, as one line of a trace."""

    def citation(self) -> str | None:
        """Return the text that cites this result on the certificate of a dependent result."""
        return None

    # The effect of results on equipment

    @classmethod
    def blocking_reason(cls, records: Records, item: EquipmentRow) -> str | None:
        """Return why other procedures must not use this equipment, or None if they may."""
        return None

    @classmethod
    def due_on(
        cls, records: Records, item: EquipmentRow, settings: ProcedureSettings
    ) -> date | None:
        """Return the date on which this equipment needs another run of this procedure."""
        return None


def _step_inputs(records: Records, step: StepRow) -> StepInputs:
    return StepInputs(
        name=step.name,
        filling=step.filling,
        performed_on=step.performed_on,
        value=not_none(step.value),
        correction=not_none(step.correction),
        certificate=certification.certificate_uncertainty(records, step.certificate_id),
        left_arm=step.left_arm,
        right_arm=step.right_arm,
        hydrometer_reading=step.hydrometer_reading,
        cell_c=step.cell_c,
    )
