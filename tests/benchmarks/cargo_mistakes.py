"""Count the simulated mistakes that give a wrong quantity report with no warning.

Usage: `python -m tests.benchmarks.cargo_mistakes [volumes] [levels]`. Every cargo and every mistake
is seeded. A simulation is a module with `correct_cargo` and `MISTAKES`.
"""

import contextlib
import random
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from daq.cargo.reports.drafts import draft_report
from daq.cargo.reports.requests import QuantityRequest, calculate_report
from daq.cargo.sources import ContentsLookup
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.methods.errors import OutsideMethod
from tests.benchmarks import entered_cargoes, gauged_cargoes

WRONG_PCT = 0.3
FIGURE_ERROR_PCT = 0.15  # the standard deviation of the other party's figure
SIMULATIONS = {"volumes": (entered_cargoes, 5600), "levels": (gauged_cargoes, 5400)}


@contextlib.contextmanager
def surveyor():
    """Yield the shore tanks, and a function that returns a report's weight and its findings.

    The weight of an ullage report is divided by the vessel experience factor (VEF).
    """
    with tempfile.TemporaryDirectory() as folder:
        tanks = entered_cargoes.build_lab(Path(folder))
        with Lab.open(Path(folder), "surveyor") as lab:
            gauged_cargoes.register_tanks(lab, tanks)
            sources = ContentsLookup(lambda: lab)
            for number in filter(
                None, (n for t in tanks for n in (t.old_certificate, t.certificate))
            ):
                sources.contents(None, None, certificate=number)

            def report(cargo, **terms):
                request = QuantityRequest(base="15C", **cargo.terms, **terms)
                rows = [replace(row, row=n) for n, row in enumerate(cargo.gaugings, 1)]
                quantity = calculate_report(request, "cargo", rows, sources)
                draft = draft_report(records, quantity, request, lab.settings.reports)
                weight_t = quantity.view["total"]["tonnes_air"]
                if quantity.vef:
                    weight_t /= float(quantity.vef.factor)
                return weight_t, [one for one in draft.findings if one.needs_attention]

            with lab.reading() as records:  # one transaction, which caches the certificates
                yield tanks, report


def other_figure(cargo, true_t, error_pct):
    """Return the other party's figure as a term of the report."""
    return {cargo.other_party: f"{abs(true_t) * (1 + error_pct / 100):.3f} t in air"}


def findings_of_correct_reports(simulation, tanks, report, count, seed=1555):
    """Return the findings of each correct report, which has the other party's figure."""
    dice, found = random.Random(seed), []
    for _ in range(count):
        cargo = simulation.correct_cargo(dice, tanks)
        figure = other_figure(cargo, report(cargo)[0], dice.gauss(0, FIGURE_ERROR_PCT))
        found.append(report(cargo, direction=cargo.direction, **figure)[1])
    return found


@dataclass(frozen=True)
class Trial:
    """One mistake. An error is that of a report with no warning, and is otherwise zero."""

    mistake: str
    figure_error_pct: float
    error_pct: float = 0
    error_with_figure_pct: float = 0
    is_reversed: bool = False  # no warning of a wrong direction, if no direction is stated
    is_reversed_although_stated: bool = False


def trials(simulation, tanks, report, count, seed=4311):
    dice = random.Random(seed)
    for number in range(count):
        mistake = simulation.MISTAKES[number % len(simulation.MISTAKES)]
        cargo = wrong = None
        while wrong == cargo:  # a mistake that does not apply returns the cargo unchanged
            cargo = simulation.correct_cargo(dice, tanks)
            wrong = mistake(dice, cargo, dice.choice(cargo.gaugings), tanks)
        figure_error_pct = dice.gauss(0, FIGURE_ERROR_PCT)
        outcome = outcome_of(report, cargo, wrong, figure_error_pct)
        yield Trial(mistake.__name__.replace("_", " "), abs(figure_error_pct), *outcome)


def outcome_of(report, cargo, wrong, figure_error_pct):
    """Return the last fields of a Trial. A figure or a direction never removes a warning."""
    if (wrong_t := unwarned_weight(report, wrong)) is None:
        return ()
    true_t = report(cargo)[0]
    error_pct = 100 * abs(abs(wrong_t / true_t) - 1)
    terms = other_figure(cargo, true_t, figure_error_pct)
    if unwarned_weight(report, wrong, **terms) is None:
        return (error_pct,)
    if wrong_t * true_t >= 0:
        return error_pct, error_pct
    stated_t = unwarned_weight(report, wrong, direction=cargo.direction, **terms)
    return error_pct, error_pct, True, stated_t is not None


def unwarned_weight(report, cargo, **terms):
    """Return the reported weight, or None if the surveyor is warned."""
    try:
        weight_t, findings = report(cargo, **terms)
    except (Refused, OutsideMethod):
        return None
    return None if findings else weight_t


def print_results(done, correct):
    print("| Mistake | Trials | Without the other figure | With the other figure |")
    print("|---|--:|--:|--:|")
    for name in (*dict.fromkeys(trial.mistake for trial in done), "all"):
        group = [trial for trial in done if name in (trial.mistake, "all")]
        alone = sum(trial.error_pct > WRONG_PCT for trial in group)
        compared = sum(trial.error_with_figure_pct > WRONG_PCT for trial in group)
        print(f"| {name} | {len(group)} | {alone} | {compared} |")
    print(f"Largest error with the figure: {max(t.error_with_figure_pct for t in done):.2f} %")
    beyond_pct = max(trial.error_with_figure_pct - trial.figure_error_pct for trial in done)
    print(f"Largest error beyond the figure's own error: {beyond_pct:.4f} %")
    print(f"Reversed direction with no warning: {sum(trial.is_reversed for trial in done)}")
    print(
        f"The same, with the direction stated: {sum(t.is_reversed_although_stated for t in done)}"
    )
    codes = Counter((one.severity.value, one.code) for findings in correct for one in findings)
    print(f"{sum(map(bool, correct))} of {len(correct)} correct reports had a finding: {codes}")


if __name__ == "__main__":
    with surveyor() as survey:
        for title in sys.argv[1:] or SIMULATIONS:
            module, size = SIMULATIONS[title]
            print(f"\nReports from {title}")
            print_results(
                list(trials(module, *survey, size)),
                findings_of_correct_reports(module, *survey, 1000),
            )
