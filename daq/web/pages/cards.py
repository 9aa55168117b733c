"""A run as the pages show it: a card to work it by, and a line in a list."""

from datetime import date
from decimal import Decimal
from hashlib import sha256
from typing import NamedTuple

from daq.engine.between_steps import awaits_zero, zero_in_words
from daq.engine.correcting import typed_in
from daq.engine.run_instruments import RunInstrument, instruments_of
from daq.findings.run_views import RunView, needs, outcome, report_of, run_view
from daq.runs.checks import CONFIRMED
from daq.runs.run import Report, Run
from daq.runs.steps import ManualInput, Step
from daq.samples.catalogue import Pile
from daq.web.request_context import RequestContext
from db.records import Records
from db.rows import not_none


class Line(NamedTuple):
    run: str
    date: date
    what: str
    outcome: str


class Card(NamedTuple):
    run: Run
    view: RunView
    report: Report | None
    fields: list[tuple[str, str, str | None]]  # name, label, and what a simulated eye reads
    zero: str | None  # what the empty pan read, if that was the last thing done
    awaits_zero: bool
    typed_balance: bool
    awaits_wait_start: bool  # no countdown is shown, because the pycnometer was not seen to be hung
    typed: dict[Step, list[tuple[ManualInput, Decimal]]]  # what can be corrected
    wants_another: bool  # its sample has been measured only once
    instruments: list[RunInstrument]
    seen: str
    head: int  # the last record that it knows of
    mark: str  # changes with whatever it shows, though the turn may not
    confirmed: str = CONFIRMED  # what the checkbox of a question sends


def line_of(records: Records, run: Run) -> Line:
    return Line(run.name, run.record.started_on, run.headline, outcome(records, run))


def card_of(context: RequestContext, records: Records, run: Run) -> Card:
    seen, settings = vars(context.site.station.sight(run)), context.lab.settings
    balance = settings.instruments.get(run.record.balance or "")
    just_read = run.zero_checks and run.zero_checks[-1].id > run.attempts[-1].id
    piles = context.site.catalogue.piles_of(records, run.sample) if run.sample else []
    view = run_view(records, run, settings)
    zero_is_due = awaits_zero(records, run)
    is_untimed = bool(run.next and run.next.action.waits and run.wait_s and not run.is_timed)
    instruments = instruments_of(records, settings, run)
    return Card(
        run,
        view,
        report_of(records, run),
        [(name, label, seen[name]) for name, label in needs(run, settings).items()],
        zero_in_words(run) if just_read else None,
        zero_is_due,
        typed_balance=not (balance and balance.kind),
        awaits_wait_start=is_untimed
        and context.site.station.pan_of(run) is not None
        and not run.is_weighed_again(not_none(run.next)),
        typed={step: found for step in run.done if (found := typed_in(records, run, step))},
        wants_another=Pile.TO_MEASURE in piles,
        instruments=instruments,
        seen=values_seen(run),
        head=records.head().seq,
        mark=_digest(
            [
                values_seen(run),
                view["findings"],
                view["needs"],
                run.is_timed,
                zero_is_due,
                instruments,
            ]
        ),
    )


def values_seen(run: Run) -> str:
    """Names a run's values, so that a form corrects only those that it showed."""
    return _digest([run.record, *run.done.values()])


def _digest(shown: object) -> str:
    return sha256(repr(shown).encode()).hexdigest()[:16]
