"""Compare a sample's result with its specification."""

from typing import cast

from daq.methods import conformity
from daq.methods.conformity import Rule, Verdict
from daq.methods.document_values import conformity_values
from daq.methods.sample_result import Specification
from daq.samples.result import Sample
from daq.samples.specs import SpecView, find_spec, product_mismatch, spec_view
from db.records import Records
from db.rows import not_none
from db.schema import SpecRow


class Conformity(SpecView):
    """A statement of conformity. `result` and `uncertainty` are in the unit of the limits."""

    result: str
    uncertainty: str
    verdict: Verdict
    probability: float
    probability_in_words: str
    rule_in_words: str
    remarks: list[str]


def specification_of(records: Records, sample: Sample) -> Specification | None:
    """Return the limits and the decision rule that the sample is assessed by, if it has any."""
    if not sample.details.spec:
        return None
    row = find_spec(records, sample.details.spec)
    is_other_product = sample.counted and product_mismatch(row, sample.product)
    return None if is_other_product else specification_in(row)


def specification_in(row: SpecRow) -> Specification:
    """Return the limits and the decision rule of a stored specification."""
    return Specification(row.minimum, row.maximum, row.unit, row.at, cast(Rule, row.rule))


def conformity_of(records: Records, sample: Sample) -> Conformity | None:
    """Return the statement of conformity, or None if there is no specification that applies."""
    specification = specification_of(records, sample)
    assessment = specification and sample.result.assess(specification)
    if not (specification and assessment):
        return None
    statement = {
        **spec_view(find_spec(records, not_none(sample.details.spec))),
        **not_none(conformity_values(sample.result, specification)),
        "probability_in_words": _format_probability(assessment.probability),
        "rule_in_words": conformity.RULES[specification.rule],
        "remarks": conformity.narrow_limit_remarks(
            specification.rule,
            specification.limits,
            assessment.uncertainty,
            assessment.reproducibility,
        ),
    }
    return cast(Conformity, statement)


def _format_probability(probability: float) -> str:
    """Format a probability as a percentage, which is never shown as 0 % or 100 %."""
    if not 0.001 <= probability <= 0.999:
        return "over 99.9 %" if probability > 0.5 else "under 0.1 %"
    return f"{100 * probability:.1f} %"
