"""Runs and results, printed for people."""

from collections.abc import Iterable, Iterator

import click

from daq.bench import guidance
from daq.methods.iso5281 import REPORTED_TO
from daq.methods.rounding import round_to
from daq.review.run_views import View, attempt_in_words, headline
from daq.runs.checks import minutes
from daq.runs.history import Run


def print_heading(run: Run) -> None:
    click.secho(f"{run.name}: {headline(run)}", bold=True)


def print_steps(attempts: Iterable[View]) -> None:
    for attempt in attempts:
        step = f"{attempt['step']} {attempt['filling'] or ''}"
        click.echo(f"  {step:16} {attempt_in_words(attempt)} ({attempt['operator']})")


def print_standing(run: Run, view: View) -> None:
    """The result, or else what comes next."""
    if view["result"]:
        print_result(view["result"])
        return
    for deviation in view["deviations"]:
        click.secho(f"Deviation: {deviation}", fg="yellow")
    if run.next is None:
        click.echo(f"Abandoned: {view['abandoned']}")
        return
    click.echo(f"Next: {guidance.title(run, run.next)}. {view['instruction']}")
    wait = f"In {minutes(view['wait_s'] + 1)}" if view["wait_s"] else "Then"
    flags = "".join(f" --{name} {name.upper()}" for name in view["needs"])
    click.echo(f"{wait}: pycnolab step {run.name}{flags}")


def print_result(result: View) -> None:
    if "points" in result:
        _print_calibration(result)
    elif "sample" in result:
        _print_determination(result)
    else:
        passed = result["verdict"] == "passed"
        _verdict(
            f"Balance {result['balance']} {result['verdict']}: {result['error_mg']:+.2f} mg from "
            f"{result['check_weight']}, limit {result['limit_mg']:g} mg."
            + ("" if passed else " It is blocked until a check passes."),
            good=passed,
        )
    for remark in remarks(result):
        click.secho(remark, fg="yellow")


def remarks(result: View) -> Iterator[str]:
    yield from (f"Warning: {warning}" for warning in result["warnings"])
    yield from (f"Deviation: {deviation}" for deviation in result["deviations"])
    if result["withdrawn"]:
        yield f"Withdrawn: {result['withdrawn']}"
    if result.get("left_out"):
        yield f"Left out of the sample's result: {result['left_out']}"
    if result["traceability_gaps"]:
        yield " ".join(["Traceability is not established.", *result["traceability_gaps"]])
    if result["simulated"]:
        yield "Simulated: this result comes from simulated instruments."


def _verdict(text: str, *, good: bool) -> None:
    click.secho(text, fg="green" if good else "red", bold=True)


def _print_calibration(result: View) -> None:
    click.echo("  Point   Scale   Water, g   Bath, °C   V20, mL   Off the line, divisions")
    for point in result["points"]:
        click.echo(
            "  {point:5} {scale_sum:7.2f} {mass_g:10.4f} {temperature_c:10.1f} "
            "{volume_20c_ml:9.5f} {deviation_divisions:+z8.2f}".format(**point)
        )
    click.echo(f"  V20 = {result['intercept_ml']:.5f} + {result['slope_ml_per_unit']:.7f} × scale")
    accepted = result["verdict"] == "accepted"
    worst = max(result["points"], key=lambda point: abs(point["deviation_divisions"]))
    _verdict(
        f"{result['pycnometer']} is {result['verdict']}: its worst point, "
        f"number {worst['point']}, is "
        f"{result['max_deviation_divisions']:.3f} divisions off the line."
        + ("" if accepted else " It cannot be used until a new calibration passes."),
        good=accepted,
    )


def _print_determination(result: View) -> None:
    factor = f"{result['factor']:.6f} (at {result['temperature_c']} °C)"
    if "pycnometer" in result:
        working = f"{result['mass_g']:.4f} g / {result['volume_20c_ml']:.5f} mL × {factor} + 0.0012"
    else:
        working = f"({result['reading']} {result['correction_g_ml']:+.5f}) × {factor}"
    click.echo(f"  {working} = {result['density_20c_g_ml']:.6f}")
    density = round_to(result["density_20c_g_ml"], REPORTED_TO)
    _verdict(
        f"{result['sample']}: {density} g/mL at 20 °C, in vacuo.", good=not result["withdrawn"]
    )
