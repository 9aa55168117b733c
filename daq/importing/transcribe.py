"""Storing work that was done elsewhere, through the same checks and arithmetic as a live run."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from daq.bench.recording import Observation, record_step
from daq.bench.search import open_runs
from daq.bench.start import append_run
from daq.equipment import register as equipment
from daq.lab import text
from daq.lab.settings import Procedure
from daq.methods import iso5281
from daq.runs import checks, standing
from daq.runs.history import Action, Run, RunKind, Step
from daq.samples.result import sample_for
from db.ledger import Ledger
from db.records import Record
from drivers.reading import Source


@dataclass(frozen=True)
class WrittenFilling:
    """One row of a bench sheet."""

    empty_g: Decimal
    filled_g: Decimal
    left: Decimal
    right: Decimal
    temperature_c: Decimal
    operator: str | None = None


class Transcriber:
    """Appends finished runs for one import.

    A failed check raises Refused or OutsideMethod and leaves a half-written run, so the
    transaction must then be rolled back. A soft check cannot be put right after the event, so
    it becomes a deviation by itself.
    """

    def __init__(self, ledger: Ledger, procedure: Procedure, import_id: int) -> None:
        self._ledger = ledger
        self._procedure = procedure
        self._import_id = import_id
        self._alongside = [run.id for run in open_runs(ledger)]
        self._lines: dict[tuple[int, date], Record] = {}

    def calibration(self, pycnometer: Record, day: date, fillings: Sequence[WrittenFilling]) -> Run:
        self._lines.clear()
        return self._store(RunKind.CALIBRATION, pycnometer, day, fillings)

    def determination(
        self, pycnometer: Record, day: date, sample: str, product: str, filling: WrittenFilling
    ) -> Run:
        product = iso5281.product_named(product)
        key = (pycnometer.id, day)
        if key not in self._lines:
            self._lines[key] = standing.usable_calibration(self._ledger, pycnometer, day)
        sample_record = sample_for(self._ledger, sample, product)
        return self._store(
            RunKind.PYCNOMETER, pycnometer, day, [filling], sample_record, product, self._lines[key]
        )

    def _store(
        self,
        kind: RunKind,
        pycnometer: Record,
        day: date,
        fillings: Sequence[WrittenFilling],
        sample: Record | None = None,
        product: str | None = None,
        line: Record | None = None,
    ) -> Run:
        run = append_run(
            self._ledger,
            kind,
            pycnometer,
            sample,
            day=day,
            procedure=self._procedure,
            alongside=self._alongside,
            product=product,
            fillings=len(fillings),
            import_id=self._import_id,
        )
        findings = list(checks.overdue_calibration(run, line, day)) if line else []
        scale = equipment.scale_of(pycnometer)
        for number, filling in enumerate(fillings, 1):
            scale.check_arm("left", filling.left)
            scale.check_arm("right", filling.right)
            arms = {"left_arm": filling.left, "right_arm": filling.right}
            steps = {}
            if number == 1 or filling.empty_g != fillings[0].empty_g:
                steps[Step(Action.WEIGH_EMPTY, 0 if number == 1 else number)] = _written(
                    day, filling.empty_g, "g"
                )
            steps[Step(Action.WEIGH_FILLED, number)] = _written(day, filling.filled_g, "g")
            steps[Step(Action.READ_BATH, number)] = _written(
                day, filling.temperature_c, "C", **arms
            )
            with self._done_by(filling.operator):
                for step, seen in steps.items():
                    run = record_step(
                        self._ledger, run, step, seen, line=line, findings=findings, accept=None
                    )
                    findings = []
        return run

    @contextmanager
    def _done_by(self, operator: str | None) -> Iterator[None]:
        """The run names who imported it; its steps name who did them, if the sheet says."""
        importer = self._ledger.operator
        self._ledger.operator = text.name(operator, "The operator's name") if operator else importer
        try:
            yield
        finally:
            self._ledger.operator = importer


def _written(day: date, value: Decimal, unit: str, **by_eye: Decimal) -> Observation:
    reading = {
        "source": Source.IMPORTED,
        "sent": b"",
        "received": format(value, "f").encode(),
        "value": value,
        "unit": unit,
        "counted": True,
    }
    return Observation(day, value, readings=[reading], by_eye=by_eye)
