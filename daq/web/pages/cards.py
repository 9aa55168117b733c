"""A run as the pages show it: a card to work it by, and a line in a list."""

from datetime import date
from typing import NamedTuple

from daq.bench.between_steps import awaits_zero, zero_in_words
from daq.review.run_views import RunView, needs, outcome, report_of, run_view
from daq.runs.run import Report, Run
from daq.web.visit import Visit
from db.records import Records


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


def line_of(records: Records, run: Run) -> Line:
    return Line(run.name, run.record.started_on, run.headline, outcome(records, run))


def card_of(visit: Visit, records: Records, run: Run) -> Card:
    seen, settings = vars(visit.site.station.sight(run)), visit.lab.settings
    balance = settings.instruments.get(run.record.balance or "")
    just_read = run.zero_checks and run.zero_checks[-1].id > run.attempts[-1].id
    return Card(
        run,
        run_view(records, run, settings),
        report_of(records, run),
        [(name, label, seen[name]) for name, label in needs(run, settings).items()],
        zero_in_words(run) if just_read else None,
        awaits_zero(records, run),
        typed_balance=not (balance and balance.kind),
    )
