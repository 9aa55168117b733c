"""A run as the pages show it: a card to work it by, and a line in a list."""

from daq.bench import guidance
from daq.bench.observing import needs
from daq.review.run_views import View, headline, outcome, run_view
from daq.runs.history import Run
from daq.web.visit import Visit
from db.records import Records


def line_of(records: Records, run: Run) -> View:
    return {
        "run": run.name,
        "date": run.record.started_on,
        "what": headline(run),
        "outcome": outcome(records, run),
    }


def card_of(visit: Visit, records: Records, run: Run) -> View:
    view = run_view(records, run, visit.lab.settings) | line_of(records, run)
    view["plan"] = [step in run.done for step in run.plan]
    if run.next:
        seen = vars(visit.site.station.sight(run))
        labels = needs(run.next, manual="value" in view["needs"])
        view |= {
            "title": guidance.title(run, run.next),
            "fields": [(name, label, seen[name]) for name, label in labels.items()],
        }
    return view
