"""What a procedure must say about its runs. docs/adding-a-procedure.md goes through it.

Each procedure is a subclass of Run. The engine, the faces, trace and verify only ask it.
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
from daq.runs.history import History, Result_co
from daq.runs.steps import Step
from db.records import Records
from db.rows import Row, not_none
from db.schema import EquipmentRow, ResultRow, StepRow

if TYPE_CHECKING:
    from db.rows import ColumnOf


class ResultView(TypedDict):
    """Each procedure adds its own keys: a calibration has `verdict`, `points` and its line."""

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
    point: int
    mass_g: float
    scale_sum: float
    temperature_c: float
    volume_20c_ml: float
    deviation_divisions: float


@dataclass(frozen=True)
class Report:
    """A result, for people. The terminal and the pages each lay it out in their own way."""

    figure: str  # a density, or a verdict in one word
    sentence: str
    working: str = ""
    unit: str = ""  # of a density
    temperature_c: Decimal = Decimal(20)  # of that density
    points: Sequence[PointView] = ()
    good: bool = True  # false for a negative verdict


class Run(History[Result_co]):
    kind: ClassVar[str]
    apparatus: ClassVar[str]  # the kind of equipment that it is of, or is done with
    fillings: ClassVar[range] = range(1)  # how many it may have
    certified: ClassVar[bool] = True  # its basis is the certificate of that equipment
    withdrawable: ClassVar[bool] = True  # otherwise only a new run overrules its result
    version: ClassVar[str] = iso5281.VERSION  # the method version of its new results
    basis_procedure: ClassVar["type[Run] | None"] = None  # whose result its own depends on
    terms: ClassVar[str | None] = None  # its table under [methods] in lab.toml
    takes_room: ClassVar[bool] = False  # the room's conditions give it the air's density
    annex_thermometer: ClassVar[bool] = True  # its error is held to ISO 5281's annex
    products: ClassVar[Sequence[str]] = ()  # those that it measures

    # The procedure writes `result_table`, and the tables of these columns, which link further
    # rows to a result.
    part_links: ClassVar[tuple["ColumnOf[Any, Any]", ...]] = ()
    # The column of `result_table` that names the equipment under test. A failure can invalidate
    # the results that were measured with that equipment since it last passed.
    tested_equipment_link: ClassVar["ColumnOf[Any, Any] | None"] = None
    # The columns by which other results name a result of this procedure as their basis.
    # Correcting or invalidating the result affects those results.
    dependent_links: ClassVar[tuple["ColumnOf[Any, Any]", ...]] = ()

    @classmethod
    def product_named(cls, name: str) -> str:
        return iso5281.product_named(name)

    @classmethod
    def fits(cls, item: EquipmentRow) -> bool:
        """Whether it can be done with this equipment."""
        return item.kind == cls.apparatus and item.glass is None

    # What it tells the operator

    @property
    @abstractmethod
    def headline(self) -> str:
        """What the run is for."""

    def title(self, step: Step) -> str:
        return step.action.title

    @abstractmethod
    def instruction(self, step: Step) -> str: ...

    # Its checks. A hard one raises; a soft one is given back, to be passed with a reason.

    def basis(self, records: Records, day: date) -> int | None:
        """The id of the record in force that a result would rest on. Refuses if none may."""
        certificate = certification.in_force(records, self.equipment, day)
        return certificate.id if certificate else None

    def check_basis(self, records: Records, basis: int | None, day: date) -> Iterable[Check]:
        return checks.overdue_certificate(records, basis, day) if self.certified else ()

    def check_sightings(self, seen: StepRow) -> None:
        """What was read by eye, before any instrument is troubled."""

    def check_step(self, records: Records, seen: StepRow, basis: int | None) -> Iterable[Check]:
        """The whole step, before it is stored."""
        return ()

    def questions(self, records: Records, seen: StepRow, basis: int | None) -> Iterable[Check]:
        """Return what a person must confirm before the step is stored. A script is not asked."""
        return ()

    def own_findings(self, records: Records) -> Iterable[Finding]:
        """Its own findings, as far as it has come. No step that would bring a `stop` is stored."""
        return ()

    # Its result. Storing it and verifying it call the same methods.

    @property
    def method_version(self) -> str:
        """The version of its stored result, so that a data correction keeps the arithmetic."""
        return self.results[-1].method if self.results else self.version

    def basis_result(self, records: Records, basis: int | None) -> ResultRow | None:
        """Return the other run's result that `basis` names, if the procedure depends on one."""
        procedure = self.basis_procedure
        return records.optional(procedure.result_table, basis) if procedure else None

    def method_inputs(self, records: Records, basis: int | None) -> dict[str, Any]:
        """Return the fields of RunInputs that only this procedure's calculation needs."""
        return {}

    def inputs(self, records: Records, basis: int | None) -> RunInputs:
        """Return the inputs of its calculation, from the steps that count."""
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
            inputs = procedure.load(records, result.run_id).inputs(records, None)
            # The run may have been moved to other equipment since it gave this result.
            equipment = records.optional(EquipmentRow, getattr(result, "equipment_id", None))
            name = equipment.name if equipment else inputs.apparatus
            return CalculatedRun(replace(inputs, apparatus=name), vars(result))

        return records.cached((CalculatedRun, result.id), load)

    def apparatus_inputs(
        self, records: Records, basis: int | None, reading: Decimal
    ) -> dict[str, Any]:
        """Return the correction and the uncertainty on the apparatus's calibration certificate."""
        return {
            "apparatus_correction": certification.correction(records, basis, reading),
            "apparatus_certificate": certification.uncertainty(records, basis),
        }

    def calculate(self, records: Records, basis: int | None) -> dict[str, Any]:
        """Calculate by its method version, and return the columns that this gives a result."""
        return {
            "run_id": self.id,
            "performed_on": self.day,
            "method": self.method_version,
            "software": __version__,
            **registry.calculate_run(self.inputs(records, basis)),
        }

    def calculated(self, records: Records) -> CalculatedRun:
        """Return a finished run's inputs together with its stored result."""
        return CalculatedRun(self.inputs(records, self.basis_used), vars(self.found))

    @abstractmethod
    def calculate_result(self, records: Records, basis: int | None) -> Result_co: ...

    def calculate_parts(self, records: Records, result_id: int) -> Sequence[Row]:
        """Further rows that belong to the result."""
        return ()

    def parts(self, records: Records) -> Sequence[tuple[Row, str]]:
        """Those rows as they are stored, each with its words for a trace."""
        return ()

    @property
    def found(self) -> Result_co:
        """The result of a run that is known to have one."""
        return not_none(self.result)

    @property
    @abstractmethod
    def basis_used(self) -> int | None: ...

    def basis_now(self, records: Records) -> int | None:
        """The basis that it used, or what a correction has put in its place."""
        return certification.successor(records, self.basis_used, self.day)

    def rests_on(self, records: Records) -> "Run | None":
        """Another run, whose result this one's was worked out from."""
        return None

    def relied_on_by(self, records: Records) -> Sequence[ResultRow]:
        """Return the results of other runs that have a result of this run as their basis."""
        return [
            dependent
            for link in self.dependent_links
            for result in self.results
            for dependent in records.where(link, result.id)
        ]

    @property
    def passed(self) -> bool:
        """False if the result is a negative verdict."""
        return True

    def budget(self, records: Records) -> Budget | None:
        """That of its own result, where the result is not one of a sample's replicates."""
        return None

    @abstractmethod
    def view(self, records: Records, common: ResultView) -> ResultView:
        """The result for programs. Its keys are promised."""

    @abstractmethod
    def report(self, records: Records) -> Report: ...

    def preview(self, records: Records) -> Report | None:
        """What it would report. If there is one, a person sees it before the result is stored."""
        return None

    @abstractmethod
    def summary(self) -> str:
        """The result and its working, in one line of a trace."""

    def as_cited(self) -> str | None:
        """What it found, on the certificate of a result that rests on it."""
        return None

    # What its results say of equipment

    @classmethod
    def blocks(cls, records: Records, item: EquipmentRow) -> str | None:
        """Why other procedures must not use this equipment, if they must not."""
        return None

    @classmethod
    def due_on(
        cls, records: Records, item: EquipmentRow, settings: ProcedureSettings
    ) -> date | None:
        """When this equipment needs another run of this kind."""
        return None


def _step_inputs(records: Records, step: StepRow) -> StepInputs:
    return StepInputs(
        name=step.name,
        filling=step.filling,
        performed_on=step.performed_on,
        value=not_none(step.value),
        correction=not_none(step.correction),
        certificate=certification.uncertainty(records, step.certificate_id),
        left_arm=step.left_arm,
        right_arm=step.right_arm,
        hydrometer_reading=step.hydrometer_reading,
        cell_c=step.cell_c,
    )
