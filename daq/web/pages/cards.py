"""A run as the pages show it: a card to work it by, and a line in a list."""

from datetime import date
from typing import NamedTuple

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


def line_of(records: Records, run: Run) -> Line:
    return Line(run.name, run.record.started_on, run.headline, outcome(records, run))


def card_of(visit: Visit, records: Records, run: Run) -> Card:
    seen, settings = vars(visit.site.station.sight(run)), visit.lab.settings
    return Card(
        run,
        run_view(records, run, settings),
        report_of(records, run),
        [(name, label, seen[name]) for name, label in needs(run, settings).items()],
    )
