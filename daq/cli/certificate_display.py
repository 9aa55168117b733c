"""Print test certificates, their drafts and calibration records."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import click

from daq.cli.command import echo
from daq.cli.display import printable
from daq.documents.certificates import register
from daq.documents.certificates.layout import conformity_lines
from daq.documents.certificates.schema import CertificateContent, DraftContent
from daq.lab.findings import FindingView
from daq.methods.certificate_density import certified_density

_SIMULATED = "The readings come from simulated instruments."


def content_lines(content: DraftContent) -> Iterator[tuple[str, str]]:
    """Yield the labels and texts that a draft and an issued certificate have in common."""
    derived, combination = content["derived"], content["replicates"]["taken"]
    yield "Sample", f"{content['sample']}, {content['product']}"
    for key, value in content["details"].items():
        yield key.replace("_", " ").capitalize(), value
    yield "Density", "{} g/mL at {} °C, in vacuo".format(*certified_density(content))
    expanded = content.get("printed_uncertainty_g_ml", content["expanded_uncertainty_g_ml"])
    yield "Uncertainty", f"U = {expanded} g/mL (k = {content['coverage_factor']})"
    derived_uncertainty = content.get("derived_uncertainty_g_ml")
    note = f"derived; U = {derived_uncertainty}" if derived_uncertainty else "derived"
    for label, base in (("At 15 °C", "15c"), ("At 60 °F", "60f")) if derived else ():
        vacuo, air = (dict(derived or {})[f"{medium}_{base}_g_ml"] for medium in ("vacuo", "air"))
        yield label, f"{vacuo} g/mL in vacuo, {air} in air ({note})"
    if (working := content.get("working")) and working["conditions"]:
        yield (
            "Method",
            " ".join(
                [f"{working['method']}.", *working.get("test_conditions", working["conditions"])]
            ),
        )
    if conformity := content.get("conformity"):
        yield "Conformity", conformity["verdict"].replace("-", " ").upper()
        yield from conformity_lines(conformity)
    runs = ", ".join(run["run"] for run in content["determinations"])
    yield "Runs", runs if combination == "single" else f"the {combination} of {runs}"
    yield from (("Excluded", f"{run['run']}: {run['reason']}") for run in content["left_out"])
    yield from (("Deviation", text) for text in content["deviations"])
    yield from (("Tolerance", text) for text in content.get("loosened", ()))
    yield from (("Correction", text) for text in content.get("corrections", ()))
    yield from (("Note", text) for text in content["notes"])
    if not content["traceable"]:
        yield "Traceability", " ".join(["Not established.", *content["traceability_gaps"]])
    if content["simulated"]:
        yield "Simulated", _SIMULATED


def print_lines(lines: Iterable[tuple[str, str]]) -> None:
    """Print each text beside its label."""
    for label, text in lines:
        click.echo(f"  {label:14}{printable(text)}")


def print_reviewer_notes(notes: Sequence[FindingView]) -> None:
    """Print the notes that only the reviewer sees."""
    if notes:
        click.secho("Notes for the reviewer (not printed on the certificate)", bold=True)
    for note in notes:
        colour = "yellow" if note["code"] == "no-lab-name" else None
        click.secho(f"  {printable(note['message'])}", fg=colour)


def print_certificate_content(content: CertificateContent) -> None:
    """Print the content of an issued test certificate."""
    click.secho(printable(f"Certificate {content['number']}"), bold=True)
    lines = list(content_lines(content))
    for justified in content.get("answers", ()):
        lines += [("Finding", justified["finding"]), ("Justification", justified["answer"])]
    if replaces := content["replaces"]:
        lines.append(("Replaces", f"{replaces['number']}: {replaces['reason']}"))
    authorised = content["authorised"]
    note = "" if authorised["second_review"] else ", with no second review"
    print_lines([*lines, ("Issued", f"{content['issued_at']} by {authorised['name']}{note}")])


def print_calibration_record(content: Mapping[str, Any]) -> None:
    """Print the content of a signed calibration record."""
    click.secho(printable(f"Calibration record {content['run']}"), bold=True)
    line = f"V20 = {content['intercept_ml']} + {content['slope_ml_per_unit']} × scale, in mL"
    lines = [
        ("Pycnometer", f"{content['pycnometer']}, {content['verdict']} on {content['date']}"),
        ("Withdrawn", content["withdrawn"]),
        ("Line", line),
        ("Largest deviation", f"{content['max_deviation_divisions']} divisions from the line"),
        *(("Deviation", text) for text in content["deviations"]),
        *(("Correction", text) for text in content["corrections"]),
        ("Simulated", _SIMULATED if content["simulated"] else ""),
        ("Printed", content["issued_at"]),
    ]
    print_lines((label, text) for label, text in lines if text)


def print_certificate(view: register.CertificateFileView) -> None:
    """Print an issued test certificate, with its file and its status."""
    print_certificate_content(view)
    click.echo(f"  {'File':14}{view['path']}")
    if view["standing"]:
        is_questioned = view["state"] == "questioned"  # `show` then lists the findings
        status = "This certificate requires review." if is_questioned else view["standing"]
        echo(status, fg="red", bold=True)
