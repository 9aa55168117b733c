"""The signed record of a pycnometer's calibration, accepted or rejected. It is made on request."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

from daq import __version__
from daq.bench.recheck import recheck_run
from daq.bench.search import find_run
from daq.certificates import evidence, keys, papers, phrases, statement
from daq.certificates.evidence import Evidence, Unreadable
from daq.certificates.pages import Printed
from daq.certificates.statement import rounded
from daq.certificates.typeset import FONT, typeset
from daq.lab.errors import Refused
from daq.lab.findings import Topic, merged
from daq.lab.folder import Lab
from daq.lab.plain import plain
from daq.people.accounts import in_full
from daq.procedures.calibration import Calibration
from daq.quality.inventory import scale_view
from daq.quality.plots import calibration_plot
from daq.review.findings import findings_about
from daq.review.run_views import common_view
from daq.runs.standing import is_simulated
from db.records import Head, Records

_FILE_NAME = "calibration.json"
_FORMAT = "pycnolab-calibration", 1
_MEANING = "Printed from the laboratory's records"

Stated = Mapping[str, Any]


def calibration_pdf(lab: Lab, name: str) -> tuple[str, bytes]:
    """A name for the file, and its content."""
    with lab.reading() as records:
        run = _calibration(records, name)
        result = run.view(records, common_view(records, run))
        stated = {**_facts(records, run), **_remarks(records, run, result)}
        rows, head = evidence.rows_from(records, [run.record]), records.head()
    key, now = keys.signing_key(lab), datetime.now(UTC)
    stated |= {
        "lab": statement.letterhead(lab.settings),
        "issued_at": now.isoformat(timespec="seconds"),
        "signer_fingerprint": keys.fingerprint(key.chain[0]),
        "software": __version__,
    }
    document = {
        "format": _FORMAT[0],
        "version": _FORMAT[1],
        "calibration": stated,
        "chain_head": head._asdict(),
        "records": rows,
    }
    files = {
        _FILE_NAME: json.dumps(document, indent=1, allow_nan=False),
        "plot.svg": calibration_plot(result["points"], font=FONT),
    }
    pdf = typeset(lab, "calibration", stated, files, now)
    pdf = papers.signed(lab, CALIBRATION_RECORD, pdf, key, lab.operator, _MEANING)
    return f"calibration-{run.name}.pdf", pdf


def _calibration(records: Records, name: str) -> Calibration:
    run = find_run(records, name)
    if not (isinstance(run, Calibration) and run.result):
        raise Refused(
            f"{run.name} is not a finished calibration by ISO 5281, and so has no such record. "
            "`pycnolab runs` lists those that are."
        )
    return run


def _facts(records: Records, run: Calibration) -> dict[str, Any]:
    """Verification derives these again from the evidence, and compares them exactly."""
    vessel, line = run.equipment, run.found
    facts = {
        "run": run.name,
        "date": line.performed_on,
        "pycnometer": vessel.name,
        "model": vessel.model,
        "serial_number": vessel.serial_number,
        "scale": scale_view(vessel),
        "verdict": line.verdict,
        "intercept_ml": rounded(line.intercept_ml, "0.000001"),
        "slope_ml_per_unit": rounded(line.slope_ml_per_unit, "0.00000001"),
        "max_deviation_divisions": rounded(line.max_deviation_divisions, "0.001"),
        "points": [
            {
                "scale_sum": rounded(point.scale_sum, "0.01"),
                "mass_g": rounded(point.mass_g, "0.0001"),
                "temperature_c": rounded(point.temperature_c, "0.1"),
                "volume_20c_ml": rounded(point.volume_20c_ml, "0.00001"),
                "deviation": f"{point.deviation_divisions:+z.3f}".replace("-", "−"),
            }
            for point in run.points(records)
        ],
        "uncertainty": _uncertainty(records, run) if run.passed else None,
        "equipment": statement.equipment_used(records, [run]),
        "analysts": statement.tested_by([run]),
        "simulated": is_simulated(records, run),
    }
    return dict(plain(facts))


def _uncertainty(records: Records, run: Calibration) -> dict[str, object]:
    budget = run.budget(records)
    return {
        "measurand": budget.measurand,
        "volume_ml": rounded(budget.value, str(budget.reported_uncertainty)),
        "expanded_ml": budget.reported_uncertainty,
        "coverage_factor": rounded(budget.coverage_factor, "0.01"),
    }


def _remarks(records: Records, run: Calibration, result: Stated) -> dict[str, Any]:
    found, names = merged(findings_about(records, run), run.name), statement.tested_by([run])
    return {
        **{
            key: result[key]
            for key in ("deviations", "traceable", "traceability_gaps", "withdrawn")
        },
        "people": {name: full for name, full in in_full(records, names).items() if name in names},
        "notes": [each.fact for each in found if each.topic in (Topic.WARNING, Topic.NOTE)],
        "corrections": [each.fact for each in found if each.topic is Topic.CORRECTION],
        "loosened": [each.fact for each in found if each.topic is Topic.LOOSENED],
    }


def attached_to(pdf: bytes) -> Evidence:
    """The evidence in a record, with nothing checked but its form."""
    try:
        (content,) = evidence.open_pdf(pdf).attachments[_FILE_NAME]
        document = json.loads(content)
        if (document["format"], document["version"]) == _FORMAT:
            head = Head(**document["chain_head"])
            return Evidence(document["calibration"], head, document["records"], _FORMAT[1])
    except Exception as error:
        raise Unreadable("The file holds no readable evidence of a calibration.") from error
    raise Unreadable("This release does not know the record's format. Install the latest pycnolab.")


@contextmanager
def calibration_in(pdf: bytes) -> Iterator[tuple[Records, Calibration]]:
    """From the evidence inside a record, once it has verified."""
    for problem in papers.check(CALIBRATION_RECORD, pdf).problems:
        raise Refused(f"The record does not verify. {problem}")
    attached = attached_to(pdf)
    stated: Stated = attached.statement
    with attached.records() as records:
        yield records, _calibration(records, stated["run"])


def _read(pdf: bytes) -> papers.Content:
    attached = attached_to(pdf)
    stated = attached.statement
    return papers.Content(stated, _printed(stated), lambda: _misstatements(attached))


def _misstatements(attached: Evidence) -> list[str]:
    stated: Stated = attached.statement
    with attached.records() as records:
        run = _calibration(records, stated["run"])
        found = [f"In the evidence, {problem}." for problem in recheck_run(records, run.id)]
        return found or [
            *(
                f"The record states {key} as {stated.get(key)}, but its evidence gives {again}."
                for key, again in _facts(records, run).items()
                if stated.get(key) != again
            ),
            *(f"The record leaves out {what}" for what in _omissions(run, stated)),
        ]


def _omissions(run: Calibration, stated: Stated) -> Iterator[str]:
    counted = {step.id for step in run.done.values()}
    for row in run.deviations:
        if row.step_id in counted and not any(row.text in each for each in stated["deviations"]):
            yield f"a deviation: {row.text}"
    if run.withdrawal and not stated["withdrawn"]:
        yield "that the calibration was withdrawn."


def _printed(stated: Stated) -> Printed:
    scale, identity = stated["scale"], phrases.identity(stated["model"], stated["serial_number"])
    verdict = "Withdrawn" if stated["withdrawn"] else stated["verdict"].capitalize()
    first = [
        *phrases.letterhead(stated),
        f"Calibration record Run {stated['run']}",
        f"Pycnometer {stated['pycnometer']} {identity and 'Identity'} {identity}",
    ]
    anywhere = [
        f"Run {stated['run']}",
        f"Method ISO 5281:1980, 6.2.3, with water Date {stated['date']}",
        f"Each arm {scale['min']} to {scale['max']}, in divisions of {scale['division']}",
        f"Calibrated by {phrases.named(stated, stated['analysts'])}",
        f"{verdict} The farthest point is {stated['max_deviation_divisions']} divisions off the "
        "line. The limit is 0.5.",
        f"V20 / mL = {stated['intercept_ml']} + {stated['slope_ml_per_unit']} s",
        "V20, mL",
        *filter(None, [stated["withdrawn"]]),
        *(
            f"{number} {each['scale_sum']} {each['mass_g']} {each['temperature_c']} "
            f"{each['volume_20c_ml']} {each['deviation']}"
            for number, each in enumerate(stated["points"], 1)
        ),
        *phrases.equipment_and_remarks(stated),
        f"records on {phrases.moment(stated['issued_at'])}",
        *phrases.how_to_check(stated),
    ]
    if budget := stated["uncertainty"]:
        anywhere.append(
            f"{budget['measurand']}: {budget['volume_ml']} mL U = {budget['expanded_ml']} mL "
            f"(k = {budget['coverage_factor']}, for about 95 %)"
        )
    return Printed(first, anywhere, stated["simulated"], "calibration")


CALIBRATION_RECORD = papers.Kind(_FILE_NAME, _read)
