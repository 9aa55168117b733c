"""Detect a reading that may be a relative density or a density in air."""

from collections.abc import Iterable, Iterator
from decimal import Decimal

from daq.lab.findings import Finding, Severity, note_finding
from daq.messages import Action, Message, sentences
from daq.methods.mistaken_quantities import (
    resemblance_to_density_in_air,
    resemblance_to_relative_density,
)
from daq.runs.checks import Check

CONFIRMATION = "The instrument shows this value as density in vacuo, in g/mL"


def relative_density_findings(
    product: str, density_g_ml: float, temperature_c: Decimal, correction: Action
) -> Iterator[Finding]:
    """Yield a note if the value looks like the product's relative density."""
    if match := resemblance_to_relative_density(product, density_g_ml, temperature_c):
        fact = Message(
            "The value {density_g_ml:.4f} is closer to the usual relative density of {product} "
            "({relative_density:.4f}) than to its usual density ({usual_g_ml:.4f} g/mL) at "
            "{temperature_c} °C.",
            density_g_ml=density_g_ml,
            product=product,
            relative_density=match.other,
            usual_g_ml=match.usual_g_ml,
            temperature_c=temperature_c,
        )
        advice = Message(
            "If the relative density (specific gravity) was entered, enter the density instead.",
            correction,
        )
        # A note and not a warning, because about 2 in 1,000 true densities are this high.
        yield Finding("relative-density", Severity.TELL, fact, advice, internal=not match.is_strong)


def density_in_air_findings(
    product: str, density_g_ml: float, temperature_c: Decimal
) -> Iterator[Finding]:
    """Yield a note if the value looks like the product's density in air."""
    if match := resemblance_to_density_in_air(product, density_g_ml, temperature_c):
        yield note_finding(
            "density-in-air",
            Message(
                "The value {density_g_ml:.4f} is close to the usual density in air of {product} "
                "({in_air_g_ml:.4f} g/mL). The value may therefore be a density in air. The usual "
                "density in vacuo is {usual_g_ml:.4f} g/mL at {temperature_c} °C.",
                density_g_ml=density_g_ml,
                product=product,
                in_air_g_ml=match.other,
                usual_g_ml=match.usual_g_ml,
                temperature_c=temperature_c,
            ),
        )


def as_questions(findings: Iterable[Finding]) -> Iterator[Check]:
    """Convert findings to questions that the operator confirms before the step is stored."""
    for finding in findings:
        text = sentences(
            finding.fact,
            "Check whether the instrument shows the density in vacuo, the density in air or the "
            "relative density.",
        )
        yield Check(finding.code, text, confirmation=CONFIRMATION)
