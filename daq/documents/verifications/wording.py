"""The labels and the comparison table that the PDF, the web page and the terminal share."""

from collections.abc import Iterator, Mapping
from typing import Any

from daq.methods.method_verification import MIN_DAYS, MIN_REPEATABILITY_DOF

VERDICTS = {
    "pass": (
        "Method verified",
        "The laboratory's repeatability, intermediate precision and bias are not significantly "
        "worse than the method allows.",
    ),
    "fail": (
        "Method not verified",
        "The repeatability, the intermediate precision or the bias is significantly worse than "
        "the method allows. The table shows which.",
    ),
    "incomplete": (
        "Verification incomplete",
        "No test failed, but there are too few results to assess the repeatability, the "
        "intermediate precision or the bias. The table shows which.",
    ),
}
OUTCOME_LABELS = {"pass": "Pass", "fail": "Fail", "incomplete": "Too few results"}
CHARACTERISTICS = (
    "Characteristic",
    "Standard deviation (g/mL)",
    "Degrees of freedom",
    "Found (g/mL)",
    "Method's limit (g/mL)",
    "Largest acceptable (g/mL)",
    "Result",
)


def comparison_rows(content: Any) -> list[list[Any]]:
    """Return the rows under CHARACTERISTICS, from a report's content or its layout field."""
    bias = content["bias"]
    precisions = (
        ("Repeatability", content["repeatability"], f"r = {content['repeatability_g_ml']}"),
        (
            "Intermediate precision",
            content["intermediate_precision"],
            f"R = {content['reproducibility_g_ml']}",
        ),
    )
    return [
        *(
            [
                label,
                *(test[key] for key in ("standard_deviation_g_ml", "dof", "found_g_ml")),
                method_limit,
                test["acceptable_g_ml"],
                test["outcome"],
            ]
            for label, test, method_limit in precisions
        ),
        ["Bias", "", "", bias["found_g_ml"], "", f"±{bias['acceptable_g_ml']}", bias["outcome"]],
    ]


def missing_results(content: Mapping[str, Any]) -> Iterator[str]:
    """Say which measurements would complete a report. The PDF does not print this advice."""
    repeatability = content["repeatability"]
    if repeatability["outcome"] == "incomplete":
        yield (
            "Repeatability needs results that one analyst measured on the same day. Measure the "
            "check liquid twice a day. Days still needed: "
            f"{MIN_REPEATABILITY_DOF - int(repeatability['dof'] or 0)}."
        )
    if content["bias"]["outcome"] == "incomplete":
        yield (
            f"Intermediate precision and bias need results from {MIN_DAYS} days. Measure the check "
            f"liquid on other days. Days still needed: {MIN_DAYS - int(content['day_count'])}."
        )
