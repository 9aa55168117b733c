"""`python -m tests.benchmarks.slips`: how many slips reach a certificate, and how often honest
work is doubted. docs/findings.md has the figures.
"""

from collections import Counter, defaultdict
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from statistics import median

from daq.documents.certificates import drafts
from daq.engine.start import Setup, start
from daq.engine.steps import do_step
from daq.equipment import register
from daq.lab.errors import Refused
from daq.methods.errors import OutsideMethod
from daq.procedures.balance_check import BalanceCheck
from daq.quality.charts import set_check_liquid
from daq.runs.steps import Entry
from daq.samples.result import load_sample
from tests.benchmarks import other_slips
from tests.benchmarks.tired_lab import PRODUCTS, VESSELS, Liquid, tired_lab

R_G_ML = {"pycnometer": 0.0003, "hydrometer": 0.00045} | other_slips.R_G_ML
IN_ONE, SINGLE, SHARED = "in one of duplicates", "in a single determination", "shared by both"
MISTYPED = ("changed", "swapped", "dropped")


def mistype(dice, typed, how):
    """With one digit changed, two neighbours swapped, or one dropped."""
    digits = [place for place, each in enumerate(typed) if each.isdigit()]
    while True:
        keys, n = list(typed), dice.randrange(len(digits))
        here, before = digits[n], digits[n - 1]
        if how == "swapped" and len({typed[place] for place in digits}) > 1:
            if n:
                keys[here], keys[before] = keys[before], keys[here]
        else:
            keys[here] = "" if how == "dropped" else dice.choice("0123456789")
        if "".join(keys) != typed:
            return "".join(keys)


def make_slip(bench, works, only=()):
    """The same slip in each of these works. Gives its name."""
    dice, first = bench.dice, works[0]
    weighed = "pycnometer" in first.apparatus
    kinds = only or [
        *MISTYPED * 4,
        *["vessel", "wait"] * weighed,
        *["product", "sample"] * bool(first.sample),
    ]
    kind, number = dice.choice(kinds), dice.randrange(len(first.steps))
    key, state = dice.choice(sorted(first.steps[number])), dice.getstate()
    for work in works:
        dice.setstate(state)
        if kind in MISTYPED:
            work.steps[number][key] = mistype(dice, work.steps[number][key], kind)
        elif kind == "vessel":
            others = [name for name in VESSELS if name != work.apparatus["pycnometer"]]
            work.apparatus["pycnometer"] = dice.choice(others)
        elif kind == "product":
            work.product = dice.choice([each for each in PRODUCTS if each != work.product])
        elif kind == "sample":  # the bottle beside it, half the time of the same product
            other = bench.liquid()
            other.product = dice.choice((work.product, other.product))
            work.steps = determination(bench, other, work.apparatus.get("pycnometer")).steps
        else:  # a vessel that is still warm or damp is out by some milligrams
            work.hurried.add(1)
            work.steps[1]["value"] = f"{float(work.steps[1]['value']) + dice.gauss(0, 0.003):.4f}"
    return kind


def determination(bench, liquid, vessel):
    return bench.determination("S", liquid, vessel) if vessel else bench.by_hydrometer("S", liquid)


def trial(bench, case):
    """One sample with one slip. Gives the slip, and the error of a certificate that reads clean."""
    dice, liquid = bench.dice, bench.liquid()
    one, other = dice.sample(sorted(VESSELS), 2) if dice.random() < 0.85 else (None, None)
    vessels = {IN_ONE: (one, other), SINGLE: (one,), SHARED: (one, one)}[case]
    works = [determination(bench, liquid, each) for each in vessels]
    slipped = works if case == SHARED else works[:1]
    if one and dice.random() < 0.2:
        slipped = [bench.calibration(one)]
    slip = make_slip(bench, slipped) + (" in the calibration" if not slipped[0].sample else "")
    return outcome(bench, liquid, works, slipped, slip)


def other_trial(bench, case, method):
    """The same, by another method. Only digits are mistyped; with no `case`, none is."""
    dice, liquid = bench.dice, other_slips.liquid_for(bench, method)
    one, other = dice.sample(sorted(other_slips.BOTTLES), 2)
    vessels = {SINGLE: (one,), SHARED: (one, one)}.get(case, (one, other))
    works = [other_slips.determination(bench, method, liquid, each) for each in vessels]
    slipped = works if case == SHARED else works[: bool(case)]
    if case and method != "meter" and dice.random() < 0.2:
        slipped = [other_slips.calibration(bench, one)]
    slip = make_slip(bench, slipped, MISTYPED) if case else "none"
    return outcome(bench, liquid, works, slipped, slip)


def outcome(bench, liquid, works, slipped, slip):
    """An error of None is a certificate that is refused or doubted; of 0, one within R."""
    bench.dice.shuffle(works)
    try:
        for work in (*(each for each in slipped if not each.sample), *works):
            bench.do(work)
    except (Refused, OutsideMethod):
        return slip, None
    with bench.lab.reading() as records:
        found = drafts.draft(records, "S", bench.lab.settings)
    if any(each.needs_attention for each in found.findings) or found.statement["deviations"]:
        return slip, None
    error_g_ml = abs(float(found.statement["density_20c_g_ml"]) - liquid.density_20c_g_ml)
    return slip, error_g_ml if error_g_ml > R_G_ML[found.statement["method"]] else 0


def calibrate(bench, name):
    """An honest calibration, done again if it is rejected."""
    while not bench.do(bench.calibration(name)).passed:
        pass


def clean_and_wrong(case, count, seed=5281):
    """The slips that gave a clean certificate, wrong by more than R, with their errors."""
    found = []
    with tired_lab(f"{seed} {case}") as bench:
        for name in VESSELS:
            calibrate(bench, name)
        for _ in range(count):
            with bench.forgetting():
                found.append(trial(bench, case))
    return [(slip, error_g_ml) for slip, error_g_ml in found if error_g_ml]


def other_trials(method, case, count, seed=5281):
    """The outcome of each."""
    with tired_lab(f"{seed} {method} {case}") as bench:
        other_slips.equip(bench)
        found, checked_at = [], datetime.now(UTC)
        for _ in range(count):
            bench.clock.move_to(checked_at + timedelta(hours=1))  # or the water check would lapse
            with bench.forgetting():
                found.append(other_trial(bench, case, method)[1])
    return found


def report_other_methods(count=1000):
    for method in other_slips.R_G_ML:
        for case in (IN_ONE, SINGLE, SHARED):
            wrong = [each for each in other_trials(method, case, count) if each]
            share = f"{len(wrong) / count:.1%}"
            print(
                f"| {method}, {case} | {count} | {share} | {max(wrong, default=0):.4f} |",
                flush=True,
            )
        honest = other_trials(method, None, count)
        print(f"{method}, honest: {honest.count(None)} doubted and {sum(map(bool, honest))} wrong")


def doubts_of_honest_work(count, seed=5281):
    """Each sample's doubts, at the bench and with all hindsight. There are five samples a day, a
    daily balance check, a weekly check liquid, and calibrations every 60 days.
    """
    doubts = {f"S-{n}": set() for n in range(count)}
    with tired_lab(seed) as bench:
        with bench.lab.writing() as ledger:
            register.add(ledger, "W-50", "check-weight", nominal_g=Decimal(50))
            set_check_liquid(ledger, "check", Decimal("0.86684"))
        for n, (name, met) in enumerate(doubts.items()):
            if n % 5 == 0:
                begin_day(bench, n // 5)
            measure(bench, name, lambda run, met=met: met.update(bench.own_findings(run)))
        for name, met in doubts.items():
            with bench.lab.reading() as records:
                found = drafts.draft(records, name, bench.lab.settings).findings
            met.update(each for each in found if each.needs_attention)
    return list(doubts.values())


def begin_day(bench, day):
    bench.clock.move_to(datetime(2026, 1, 6, 1, tzinfo=UTC) + timedelta(days=day))
    check = start(bench.lab, BalanceCheck, "W-50", Setup())
    do_step(bench.lab, check.name, Entry(value=f"{bench.dice.gauss(50, 0.0001):.4f}"))
    for name in VESSELS if day % 60 == 0 else ():
        calibrate(bench, name)
    if day % 7 == 0:
        vessel = bench.dice.choice(sorted(VESSELS))
        bench.do(bench.determination("check", Liquid("toluene"), vessel))


def measure(bench, name, on_step):
    """Duplicates, and as many more as ISO 5725-6 asks for."""
    liquid, by_hydrometer = bench.liquid(), bench.dice.random() < 0.15
    for done in range(1, 5):
        vessel = None if by_hydrometer else bench.dice.choice(sorted(VESSELS))
        work = determination(bench, liquid, vessel)
        work.sample = name
        bench.do(work, on_step)
        with bench.lab.reading() as records:
            if done > 1 and not load_sample(records, name).obstacle:
                return


if __name__ == "__main__":
    print("| A slip | Tried | Clean, and wrong by more than R | Largest, g/mL |\n|---|--:|--:|--:|")
    report_other_methods()
    causes = defaultdict(list)
    for case, count in ((IN_ONE, 5000), (SINGLE, 3000), (SHARED, 3000)):
        wrong = clean_and_wrong(case, count)
        for slip, error_g_ml in wrong:
            causes[case, slip].append(error_g_ml)
        slip, largest = max(wrong, key=lambda each: each[1], default=("none", 0))
        share = f"{len(wrong) / count:.1%} ({len(wrong)})"
        print(f"| {case} | {count} | {share} | {largest:.4f} ({slip}) |", flush=True)
    for (case, slip), errors in sorted(causes.items()):
        print(f"{case}, {slip}: {len(errors)}, median {median(errors):.4f}, to {max(errors):.4f}")
    honest = doubts_of_honest_work(1000)
    met = Counter(kind for found in honest for kind in {(f.severity.value, f.code) for f in found})
    print(f"Of {len(honest)} honest samples, {sum(map(bool, honest))} met a doubt: {dict(met)}")
