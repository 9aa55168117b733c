"""Verifying the present version of the evidence, with the lab's own tables and procedures."""

from collections.abc import Iterator

from daq.bench.recheck import recheck_run
from daq.certificates import statement
from daq.certificates.evidence import Evidence
from daq.certificates.pages import Printed
from daq.certificates.stated import Statement
from daq.samples.result import result_of
from db.records import Records
from db.schema import RunRow


def printed(stated: Statement) -> Printed:
    first_page = [
        f"Certificate {stated['number']}",
        f"Sample {stated['sample']}",
        f"Product {stated['product']}",
        f"Density at {stated['temperature_c']} °C, in vacuo {stated['density_g_ml']} g/mL",
        f"U = {stated['printed_uncertainty_g_ml']} g/mL",
    ]
    if derived := stated["derived"]:
        at_a_base = stated["derived_uncertainty_g_ml"]
        first_page += [
            f"15 °C {derived['vacuo_15c_g_ml']} {derived['air_15c_g_ml']} {at_a_base}",
            f"60 °F {derived['vacuo_60f_g_ml']} {derived['air_60f_g_ml']} {at_a_base}",
        ]
    answered = (text for each in stated["answers"] for text in (each["finding"], each["answer"]))
    anywhere = [*stated["deviations"], *stated["corrections"], *stated["loosened"], *answered]
    return Printed(first_page, anywhere, stated["simulated"])


def problems(attached: Evidence) -> list[str]:
    with attached.records() as records:
        found = [
            f"In the evidence, {problem}."
            for run in records.all(RunRow)
            for problem in recheck_run(records, run.id)
        ]
        return found or list(_misstatements(records, attached.statement))


def _misstatements(records: Records, stated: Statement) -> Iterator[str]:
    sample = result_of(records, stated["sample"])
    for key, again in statement.facts(records, sample).items():
        if stated.get(key) != again:
            yield (
                f"The certificate states {key} as {stated.get(key)}, "
                f"but its evidence gives {again}."
            )
    for run in (*sample.calibrations(records), *sample.counted):
        counted = {step.id for step in run.done.values()}
        for text in dict.fromkeys(row.text for row in run.deviations if row.step_id in counted):
            if not any(text in deviation for deviation in stated["deviations"]):
                yield f"The certificate leaves out a deviation of {run.name}: {text}"
        for revision in run.revisions(records):
            told = any(revision.reason in each for each in stated["corrections"])
            if not (told or revision.column_name == "correction"):  # which follows from another
                yield f"The certificate leaves out a correction of {run.name}: {revision.reason}"
