"""Select the instruments of a run that a person starts. Ask if the selection is uncertain."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import NamedTuple

from sqlalchemy import select

from daq.engine.search import runs_of
from daq.equipment.instrument_setup import instrument_names
from daq.lab import text
from daq.lab.errors import Refused
from daq.lab.settings import Settings
from daq.messages import Message, sentences
from daq.runs.history import format_run_name
from db.records import Records
from db.schema import RunRow, SampleRow


class InstrumentQuestion(NamedTuple):
    """A request to select one instrument of a type."""

    kind: str
    options: list[str]  # names in lab.toml
    explanation: str = ""


class InstrumentsNotSelected(Refused):
    """The analyst must select instruments before the run can start."""

    def __init__(self, questions: Sequence[InstrumentQuestion]) -> None:
        self.questions = questions
        kinds = " and the ".join(question.kind for question in questions)
        super().__init__("The run was not started. Select the {kinds}.", kinds=kinds)


def select_instruments(
    records: Records,
    settings: Settings,
    requested: Mapping[str, str | None],
    workstation: Mapping[str, str],
    sample: SampleRow | None,
) -> dict[str, str]:
    """Return an instrument for each kind in `requested`, or raise `InstrumentsNotSelected`.

    An instrument that the analyst named is used. Otherwise the sample's earlier runs and the
    workstation's saved selection decide, provided that they agree.
    """
    earlier = _recent_replicates(records, settings, sample) if sample else []
    selected: dict[str, str] = {}
    questions = []
    for kind, name in requested.items():
        if name:
            selected[kind] = name
            continue
        options = instrument_names(settings, kind)
        if not options:
            raise Refused(
                "The laboratory has no {kind}. An administrator must add a {kind}.", kind=kind
            )
        evidence: dict[str, str] = {
            used: Message(
                "The earlier run {run} of this sample used the instrument “{name}”.",
                run=format_run_name(run),
                name=used,
            )
            for run in earlier
            if (used := getattr(run, kind))
        }
        if saved := workstation.get(kind):
            evidence.setdefault(
                saved, Message("This computer is set to use the instrument “{name}”.", name=saved)
            )
        if not evidence and kind == "thermometer" and len(options) == 1:
            evidence = _removed_thermometer(records, settings, selected.get("balance"))
        possible = list(evidence) or options
        if len(possible) == 1 and possible[0] in options:
            selected[kind] = possible[0]
        else:
            removed = (
                Message("The instrument “{name}” has been removed from the settings.", name=gone)
                for gone in evidence
                if gone not in options
            )
            explanation = sentences(*evidence.values(), *removed)
            questions.append(InstrumentQuestion(kind, options, explanation))
    if questions:
        raise InstrumentsNotSelected(questions)
    return selected


def _recent_replicates(records: Records, settings: Settings, sample: SampleRow) -> list[RunRow]:
    since = text.today() - timedelta(days=settings.procedure.replicate_span_days)
    return [
        run.record
        for run in runs_of(records, sample)
        if not (run.abandonment or run.withdrawal or run.exclusion)
        and run.record.started_on >= since
    ]


def _removed_thermometer(
    records: Records, settings: Settings, balance: str | None
) -> dict[str, str]:
    """Detect a bench whose thermometer was removed: the remaining one is in another bath."""
    if len(instrument_names(settings, "balance")) < 2:
        return {}
    runs = select(RunRow.id).where(RunRow.thermometer.is_not(None), RunRow.balance.is_not(None))
    if balance:
        runs = runs.where(RunRow.balance == balance)
    last = records.first(RunRow, runs.order_by(RunRow.id.desc()).limit(1))
    if last and last.thermometer and last.thermometer not in settings.instruments:
        explanation = Message(
            "The last run with the balance “{balance}” used the thermometer “{thermometer}”.",
            balance=last.balance,
            thermometer=last.thermometer,
        )
        return {last.thermometer: explanation}
    return {}
