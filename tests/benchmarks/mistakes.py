"""Measure how many data entry errors reach a test certificate, and the rate of false warnings.

Usage: `python -m tests.benchmarks.mistakes`. docs/findings.md has the results.
"""

from collections import Counter, defaultdict
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from statistics import median

from daq.documents.certificates import drafts
from daq.engine.start import RunSetup, start_without_sample
from daq.engine.steps import perform_step
from daq.equipment import register
from daq.lab.errors import Refused
from daq.methods.errors import OutsideMethod
from daq.procedures.balance_check import BalanceCheck
from daq.quality.charts import CheckLiquidRequest, set_check_liquid
from daq.runs.steps import StepEntry
from daq.samples.result import load_sample
from tests.benchmarks import other_methods
from tests.benchmarks.manual_entry_lab import PRODUCTS, PYCNOMETERS, Liquid, manual_entry_lab

R_G_ML = {"pycnometer": 0.0003, "hydrometer": 0.00045} | other_methods.R_G_ML
IN_ONE, SINGLE, SHARED = "in one of duplicates", "in a single determination", "shared by both"
MISTYPED = ("changed", "swapped", "dropped")


def mistype(dice, typed, kind):
    """Return the text with one digit changed, two adjacent digits swapped, or one digit dropped."""
    digits = [place for place, character in enumerate(typed) if character.isdigit()]
    while True:
        keys, n = list(typed), dice.randrange(len(digits))
        here, before = digits[n], digits[n - 1]
        if kind == "swapped" and len({typed[place] for place in digits}) > 1:
            if n:
                keys[here], keys[before] = keys[before], keys[here]
        else:
            keys[here] = "" if kind == "dropped" else dice.choice("0123456789")
        if "".join(keys) != typed:
            return "".join(keys)


def insert_mistake(bench, planned_runs, only=()):
    """Insert the same mistake into each planned run, and return the kind of mistake."""
    dice, first = bench.dice, planned_runs[0]
    weighed = "pycnometer" in first.apparatus
    kinds = only or [
        *MISTYPED * 4,
        *["vessel", "wait"] * weighed,
        *["product", "sample"] * bool(first.sample),
    ]
    kind, number = dice.choice(kinds), dice.randrange(len(first.steps))
    key, state = dice.choice(sorted(first.steps[number])), dice.getstate()
    for planned_run in planned_runs:
        dice.setstate(state)
        if kind in MISTYPED:
            planned_run.steps[number][key] = mistype(dice, planned_run.steps[number][key], kind)
        elif kind == "vessel":
            others = [name for name in PYCNOMETERS if name != planned_run.apparatus["pycnometer"]]
            planned_run.apparatus["pycnometer"] = dice.choice(others)
        elif kind == "product":
            planned_run.product = dice.choice(
                [product for product in PRODUCTS if product != planned_run.product]
            )
        elif kind == "sample":  # the bottle beside it, half the time of the same product
            other = bench.liquid()
            other.product = dice.choice((planned_run.product, other.product))
            planned_run.steps = determination(
                bench, other, planned_run.apparatus.get("pycnometer")
            ).steps
        else:  # a vessel that is still warm or damp is out by some milligrams
            planned_run.hurried.add(1)
            planned_run.steps[1]["value"] = (
                f"{float(planned_run.steps[1]['value']) + dice.gauss(0, 0.003):.4f}"
            )
    return kind


def determination(bench, liquid, pycnometer):
    return (
        bench.determination("S", liquid, pycnometer)
        if pycnometer
        else bench.by_hydrometer("S", liquid)
    )


def trial(bench, case):
    """Measure one sample with one mistake. Return the kind of mistake and the `outcome` error."""
    dice, liquid = bench.dice, bench.liquid()
    one, other = dice.sample(sorted(PYCNOMETERS), 2) if dice.random() < 0.85 else (None, None)
    pycnometers = {IN_ONE: (one, other), SINGLE: (one,), SHARED: (one, one)}[case]
    planned_runs = [determination(bench, liquid, pycnometer) for pycnometer in pycnometers]
    mistaken_runs = planned_runs if case == SHARED else planned_runs[:1]
    if one and dice.random() < 0.2:
        mistaken_runs = [bench.calibration(one)]
    mistake = insert_mistake(bench, mistaken_runs) + (
        " in the calibration" if not mistaken_runs[0].sample else ""
    )
    return outcome(bench, liquid, planned_runs, mistaken_runs, mistake)


def other_trial(bench, case, method):
    """Like `trial`, for another method. Only digits are mistyped, and none if `case` is None."""
    dice, liquid = bench.dice, other_methods.liquid_for(bench, method)
    one, other = dice.sample(sorted(other_methods.BOTTLES), 2)
    pycnometers = {SINGLE: (one,), SHARED: (one, one)}.get(case, (one, other))
    planned_runs = [
        other_methods.determination(bench, method, liquid, pycnometer) for pycnometer in pycnometers
    ]
    mistaken_runs = planned_runs if case == SHARED else planned_runs[: bool(case)]
    if case and method != "meter" and dice.random() < 0.2:
        mistaken_runs = [other_methods.calibration(bench, one)]
    mistake = insert_mistake(bench, mistaken_runs, MISTYPED) if case else "none"
    return outcome(bench, liquid, planned_runs, mistaken_runs, mistake)


def outcome(bench, liquid, planned_runs, mistaken_runs, mistake):
    """Perform the runs, and return the mistake and the certificate's error in g/mL.

    The error is None if the certificate is blocked or has a warning, and 0 if the result is within
    the reproducibility R.
    """
    bench.dice.shuffle(planned_runs)
    try:
        for planned_run in (*(run for run in mistaken_runs if not run.sample), *planned_runs):
            bench.do(planned_run)
    except (Refused, OutsideMethod):
        return mistake, None
    with bench.lab.reading() as records:
        draft = drafts.draft_certificate(records, "S", bench.lab.settings)
    if any(finding.needs_attention for finding in draft.findings) or draft.content["deviations"]:
        return mistake, None
    error_g_ml = abs(float(draft.content["density_20c_g_ml"]) - liquid.density_20c_g_ml)
    return mistake, error_g_ml if error_g_ml > R_G_ML[draft.content["method"]] else 0


def calibrate(bench, name):
    """Calibrate a pycnometer correctly, and repeat the calibration until it passes."""
    while not bench.do(bench.calibration(name)).passed:
        pass


def undetected_errors(case, count, seed=5281):
    """Return each mistake that gave a certificate with no warning and an error above R."""
    outcomes = []
    with manual_entry_lab(f"{seed} {case}") as bench:
        for name in PYCNOMETERS:
            calibrate(bench, name)
        for _ in range(count):
            with bench.rolled_back():
                outcomes.append(trial(bench, case))
    return [(mistake, error_g_ml) for mistake, error_g_ml in outcomes if error_g_ml]


def other_trials(method, case, count, seed=5281):
    """Return the `outcome` error of each trial by a method other than ISO 5281."""
    with manual_entry_lab(f"{seed} {method} {case}") as bench:
        other_methods.equip(bench)
        errors_g_ml, checked_at = [], datetime.now(UTC)
        for _ in range(count):
            bench.clock.move_to(checked_at + timedelta(hours=1))  # or the water check would lapse
            with bench.rolled_back():
                errors_g_ml.append(other_trial(bench, case, method)[1])
    return errors_g_ml


def report_other_methods(count=1000):
    for method in other_methods.R_G_ML:
        for case in (IN_ONE, SINGLE, SHARED):
            wrong = [error_g_ml for error_g_ml in other_trials(method, case, count) if error_g_ml]
            share = f"{len(wrong) / count:.1%}"
            print(
                f"| {method}, {case} | {count} | {share} | {max(wrong, default=0):.4f} |",
                flush=True,
            )
        correct_work = other_trials(method, None, count)
        warned, wrong_count = correct_work.count(None), sum(map(bool, correct_work))
        print(f"{method}, correct work: {warned} warned, {wrong_count} wrong")


def warnings_for_correct_work(count, seed=5281):
    """Return the warnings of each correctly measured sample, at the bench and afterwards.

    The lab measures five samples a day, with a daily balance check, a weekly check liquid, and
    calibrations every 60 days.
    """
    warnings_by_sample = {f"S-{n}": set() for n in range(count)}
    with manual_entry_lab(seed) as bench:
        with bench.lab.writing() as ledger:
            register.add_equipment(ledger, "W-50", "check-weight", nominal_g=Decimal(50))
            set_check_liquid(ledger, CheckLiquidRequest(sample="check", density="0.86684"))
        for n, (name, warnings) in enumerate(warnings_by_sample.items()):
            if n % 5 == 0:
                begin_day(bench, n // 5)
            measure(
                bench, name, lambda run, warnings=warnings: warnings.update(bench.own_findings(run))
            )
        for name, warnings in warnings_by_sample.items():
            with bench.lab.reading() as records:
                findings = drafts.draft_certificate(records, name, bench.lab.settings).findings
            warnings.update(finding for finding in findings if finding.needs_attention)
    return list(warnings_by_sample.values())


def begin_day(bench, day):
    bench.clock.move_to(datetime(2026, 1, 6, 1, tzinfo=UTC) + timedelta(days=day))
    check = start_without_sample(bench.lab, BalanceCheck, "W-50", RunSetup())
    perform_step(bench.lab, check.name, StepEntry(value=f"{bench.dice.gauss(50, 0.0001):.4f}"))
    for name in PYCNOMETERS if day % 60 == 0 else ():
        calibrate(bench, name)
    if day % 7 == 0:
        pycnometer = bench.dice.choice(sorted(PYCNOMETERS))
        bench.do(bench.determination("check", Liquid("toluene"), pycnometer))


def measure(bench, name, on_step):
    """Measure a sample in duplicate, and add the determinations that ISO 5725-6 requires."""
    liquid, by_hydrometer = bench.liquid(), bench.dice.random() < 0.15
    for done in range(1, 5):
        pycnometer = None if by_hydrometer else bench.dice.choice(sorted(PYCNOMETERS))
        planned_run = determination(bench, liquid, pycnometer)
        planned_run.sample = name
        bench.do(planned_run, on_step)
        with bench.lab.reading() as records:
            if done > 1 and not load_sample(records, name).obstacle:
                return


if __name__ == "__main__":
    print("| Mistake | Trials | No warning, and error above R | Largest, g/mL |\n|---|--:|--:|--:|")
    report_other_methods()
    causes = defaultdict(list)
    for case, count in ((IN_ONE, 5000), (SINGLE, 3000), (SHARED, 3000)):
        wrong = undetected_errors(case, count)
        for mistake, error_g_ml in wrong:
            causes[case, mistake].append(error_g_ml)
        mistake, largest = max(wrong, key=lambda result: result[1], default=("none", 0))
        share = f"{len(wrong) / count:.1%} ({len(wrong)})"
        print(f"| {case} | {count} | {share} | {largest:.4f} ({mistake}) |", flush=True)
    for (case, mistake), errors in sorted(causes.items()):
        print(
            f"{case}, {mistake}: {len(errors)}, median {median(errors):.4f}, to {max(errors):.4f}"
        )
    correct_work = warnings_for_correct_work(1000)
    met = Counter(
        kind for found in correct_work for kind in {(f.severity.value, f.code) for f in found}
    )
    print(f"{sum(map(bool, correct_work))} of {len(correct_work)} correct samples warned: {met}")
