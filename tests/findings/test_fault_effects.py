"""A fault is a warning only for a result that the fault could change by a share of its U."""

import copy
import re
import subprocess
import sys
from decimal import Decimal

import pytest

from daq.findings import effects
from daq.lab.findings import Fault, Severity, warning_finding
from daq.runs.validity import dependency_chain
from drivers.sim.physics import FixedVolumePycnometerModel
from tests.benchmarks import other_methods
from tests.benchmarks.manual_entry_lab import Liquid, manual_entry_lab
from tests.operator_actions import (
    TOLUENE,
    TOLUENE_IN_P_102,
    certify,
    finding_message,
    measure,
    measure_sheet_row,
    open_finding_severities,
    perform_steps,
)

BOTTLE = FixedVolumePycnometerModel(31.2046, 24.9713)


def check_balance(cli, reading_g, nominal_g=50):
    name = f"W-{nominal_g}"
    cli("equipment", "add", name, "--kind", "check-weight", "--nominal-g", nominal_g, expect=None)
    cli("qc", "check", name, "--value", reading_g, expect=None)


def stated_effect(text):
    return float(re.search(r"at most ([\d.]+) ", text)[1])


def certificate(cli, number="C-1"):
    return cli("certificate", "show", number, "--json").json


@pytest.fixture
def bitumen(cli, march_lab, build):
    """Issue certificate C-1 for a simulated bitumen, measured by displacement as R-13."""

    def steps(*values):
        return [["--value", f"{value:.4f}"] for value in (BOTTLE.empty_g, *values)]

    def measure_bitumen():
        cli("pycnometer", "add", "G-1", "--kind", "fixed-volume")
        run = cli("calibrate", "G-1", "--points", "2", "--json").json["run"]
        perform_steps(cli, run, steps(*[25, BOTTLE.filled_g("water", 25)] * 2))
        run = cli("measure", "B-1", "--product", "asphalt", "--pycnometer", "G-1", "--json").json
        weighed = BOTTLE.with_sample_g("asphalt", 0.75), 25, BOTTLE.topped_up_g("asphalt", 25, 0.75)
        perform_steps(cli, run["run"], steps(*weighed))

    build("measured bitumen", measure_bitumen)
    cli("certificate", "issue", "B-1")


def test_a_small_balance_error_is_a_note_that_states_the_largest_effect(cli, bitumen):
    check_balance(cli, "50.0007")
    shown = certificate(cli)
    assert (shown["printed_uncertainty_g_ml"], shown["state"]) == ("0.002", "valid")
    # 0.7 mg × 57 g / 50 g, in the determination and in the calibration, over 18.7 mL of sample.
    effect_g_ml = stated_effect(finding_message(shown, "balance-check-failed"))
    assert effect_g_ml == pytest.approx(2 * 0.0008 / 18.7, rel=0.1)
    assert "at most" in cli("certificate", "show", "C-1").out
    for command in (("show", "R-13"), ("sample", "show", "B-1"), ("certificate", "preview", "B-1")):
        view = cli(*command, "--json").json
        assert open_finding_severities(view) == {}
        assert stated_effect(finding_message(view, "balance-check-failed")) == effect_g_ml


def test_a_negligible_fault_is_not_printed_and_may_still_be_justified(cli, bitumen, pages):
    check_balance(cli, "50.0007")
    answer = ("--answer", "balance-check-failed=small")  # as a script for 1.1.0 would give
    amended = cli("certificate", "amend", "C-1", "--reason", "x", *answer, "--json").json
    assert "0.7 mg" not in " ".join(pages(amended["path"]))


def test_the_same_error_is_a_warning_for_a_result_with_a_smaller_uncertainty(cli, bitumen):
    measure(cli)
    cli("certificate", "issue", "S-1")
    check_balance(cli, "50.0009")
    assert [certificate(cli, number)["state"] for number in ("C-1", "C-2")] == [
        "valid",
        "questioned",
    ]


@pytest.mark.parametrize(
    "checks",
    [
        [("50.0150", 50)],
        [("49.9850", 50)],
        [("1.0007", 1)],  # as a span error, 700 ppm
        [("200.0100", 200)],  # as an offset, 10 mg
        [("50.0007", 50), ("20.0150", 20)],  # the second weight shows the real size
    ],
)
def test_a_large_balance_error_is_a_warning_for_bitumen_too(cli, bitumen, checks):
    for reading_g, nominal_g in checks:
        check_balance(cli, reading_g, nominal_g)
    assert open_finding_severities(certificate(cli)) == {"balance-check-failed": "ask"}


def test_a_large_error_after_a_passed_check_does_not_enlarge_an_earlier_one(cli, bitumen):
    for reading_g in ("50.0007", "50.0001", "50.0150"):
        check_balance(cli, reading_g)
    assert certificate(cli)["state"] == "valid"


@pytest.mark.parametrize(("reading_g", "state"), [("50.0007", "valid"), ("50.0150", "questioned")])
def test_a_corrected_check_is_judged_by_its_first_error(cli, bitumen, reading_g, state):
    check_balance(cli, reading_g)
    cli("correct", "R-14", "--value", "50.0001", "--reason", "mistyped")
    shown = certificate(cli)
    assert (shown["state"], bool(finding_message(shown, "verdict-overturned"))) == (state, True)


def test_replicates_and_their_sample_state_the_same_effect(cli, march_lab):
    runs = [measure_sheet_row(cli, row)["run"] for row in (TOLUENE, TOLUENE_IN_P_102)]
    check_balance(cli, "50.0150")
    views = [cli("show", run, "--json").json for run in runs]
    views.append(cli("certificate", "preview", "S-1", "--json").json)
    assert (
        len({stated_effect(finding_message(view, "balance-check-failed")) for view in views}) == 1
    )


@pytest.mark.parametrize(("reading_g", "state"), [("0.0007", "valid"), ("0.0150", "questioned")])
def test_a_moved_zero_is_judged_by_its_size(cli, bitumen, reading_g, state):
    cli("check-zero", "R-13", "--value", reading_g, expect=None)
    shown = certificate(cli)
    assert (shown["state"], "at most" in finding_message(shown, "zero-moved")) == (state, True)


@pytest.mark.parametrize(("error_g", "state"), [("0.0011", "valid"), ("0.009", "questioned")])
def test_a_late_calibration_certificate_is_judged_by_its_size(cli, bitumen, error_g, state):
    certify(cli, "balance", "K-1", "2026-03-01", f"20={error_g}", f"60={error_g}")
    shown = certificate(cli)
    assert (shown["state"], "at most" in finding_message(shown, "certificate-differs")) == (
        state,
        True,
    )


def test_no_uncertainty_budget_is_calculated_without_a_fault(cli, march_lab):
    measure(cli)
    check_balance(cli, "50.0001")
    script = (
        "import sys; from daq.cli.main import main; "
        "main(['show', 'R-12']); main(['sample', 'list']); sys.exit('GTC' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


@pytest.fixture(scope="module")
def bench():
    with manual_entry_lab(1) as simulated:
        other_methods.equip(simulated)
        yield simulated


def simulated_work(bench, method):
    """Return a calibration, if the method has one, and a determination."""
    toluene = Liquid("toluene")
    if method == "pycnometer":
        return [bench.calibration("P-1"), bench.determination("S", toluene, "P-1")]
    if method == "hydrometer":
        return [bench.by_hydrometer("S", toluene)]
    liquid = Liquid("asphalt") if method == "displacement" else toluene
    determination = other_methods.determination(bench, method, liquid, "G-1")
    return [other_methods.calibration(bench, "G-1"), determination]


def assess(bench, run, *faults, uncertainty_g_ml="0.001"):
    """Assess faults that were present during a determination and during its calibration."""
    with bench.lab.reading() as records:
        findings = [
            warning_finding("fault", "A fault.", "").with_fault(fault).about(source.name, cause)
            for cause, fault in enumerate(faults)
            for source in dependency_chain(records, run)
        ]
        return effects.assess_faults(records, findings, [run], lambda: Decimal(uncertainty_g_ml))


@pytest.mark.parametrize(
    ("method", "instrument"),
    [
        *((method, "balance") for method in ("pycnometer", "fixed-volume", "displacement")),
        *((method, "thermometer") for method in ("pycnometer", "fixed-volume", "displacement")),
        ("hydrometer", "thermometer"),
    ],
)
def test_the_stated_effect_bounds_the_effect_of_falsified_readings(bench, method, instrument):
    """The worst case is a fault that lowers the calibrated volume and raises the sample's mass."""
    bench.dice.seed(1)
    planned_runs = simulated_work(bench, method)
    error = Decimal("0.0004" if instrument == "balance" else "0.1")
    fault = Fault(**{"mass_g" if instrument == "balance" else "temperature_c": float(error)})
    with bench.rolled_back():
        runs = [bench.do(work) for work in planned_runs]
        true_g_ml = runs[-1].finished_result.density_20c_g_ml
        bound_g_ml = stated_effect(assess(bench, runs[-1], fault)[0].fact)
    shifts_g_ml = []
    for which, run in enumerate(runs):
        for number, step in enumerate(run.plan):
            if step.action.instrument == instrument:
                falsified = copy.deepcopy(planned_runs)
                typed = falsified[which].steps[number]
                typed["value"] = str(Decimal(typed["value"]) + error)
                with bench.rolled_back():
                    result = [bench.do(work) for work in falsified][-1].finished_result
                shifts_g_ml.append(result.density_20c_g_ml - true_g_ml)
    # The equations are linear at this size, so the shifts of several readings add.
    worst_g_ml = max(sum(s for s in shifts_g_ml if s > 0), -sum(s for s in shifts_g_ml if s < 0))
    assert 0.95 * worst_g_ml <= bound_g_ml <= 2 * worst_g_ml  # 0.95 for the tables' last digit


def test_small_faults_are_judged_together(bench):
    with bench.rolled_back():
        run = bench.do(bench.by_hydrometer("S", Liquid("toluene")))
        small, large = Fault(density_g_ml=0.0001), Fault(density_g_ml=0.001)  # the limit is 0.00015

        def severities(*faults):
            return [finding.severity for finding in assess(bench, run, *faults)]

        assert severities(small) == [Severity.TELL]
        assert severities(small, small) == [Severity.ASK, Severity.ASK]
        assert severities(small, large) == [Severity.TELL, Severity.ASK]
