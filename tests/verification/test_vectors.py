"""Run one set of JSON test vectors through the Python verifier and through the checker."""

import json
from pathlib import Path

import pytest
from pydantic import ValidationError

from daq.checker.page import build_checker, bundle_script
from daq.lab.folder import Lab
from daq.methods.errors import OutsideMethod
from daq.methods.registry import RUN_METHODS
from daq.verification import calculations, document, placeholders, presentation
from daq.verification.evidence import Evidence
from daq.verification.readings import Mismatch
from tests.checker.customer import DATA
from tests.checker.forging import altered
from tests.web.conftest import browser as browser

VECTORS = Path(__file__).parent / "vectors"


def load(name):
    return json.loads((VECTORS / f"{name}.json").read_text("utf-8"))


def failure(message):
    is_from_later_release = "is older than" in message or "newer release used" in message
    return {"outcome": "unknown" if is_from_later_release else "invalid"}


class PythonVerifier:
    def check(self, evidence, embedded):
        try:
            parsed = Evidence.model_validate(evidence)
            problems = list(calculations.find_problems(parsed, embedded))
            required = calculations.document_method(parsed).required
            problems += presentation.find_problems(parsed, required)
        except (ValidationError, Mismatch, OutsideMethod, KeyError) as error:
            return failure(document._describe_error(error))
        return {"outcome": "invalid" if problems else "valid"}

    def fill(self, template, content):
        try:
            return {"text": placeholders.fill(template, content)}
        except (Mismatch, OutsideMethod) as error:
            return failure(str(error))


class BrowserVerifier:
    """Call the checker's modules. An error that is not a VerificationError fails the test."""

    def __init__(self, page):
        self.page = page
        page.evaluate(f"() => {{ {bundle_script('verify.js')}; window.modules = modules; }}")

    def _call(self, expression, *arguments):
        script = f"""(json) => {{
          const [first, second] = JSON.parse(json);
          try {{ return {expression}; }} catch (error) {{
            if (!(error instanceof modules["errors.js"].VerificationError)) throw error;
            return error.message;
          }}
        }}"""
        result = self.page.evaluate(script, json.dumps(arguments))
        return failure(result) if isinstance(result, str) else result

    def check(self, evidence, embedded):
        reader = 'modules["format3/reader.js"].readFormat3(first)'
        call = f'{reader}.checkEvidence(new Map(Object.entries(second))) && {{outcome: "valid"}}'
        return self._call(call, evidence, embedded)

    def fill(self, template, content):
        call = '{text: modules["format3/placeholders.js"].fill(first, second)}'
        return self._call(call, template, content)


@pytest.fixture(scope="module", params=["python", "checker"])
def verifier(request, tmp_path_factory):
    if request.param == "python":
        yield PythonVerifier()
        return
    folder = tmp_path_factory.mktemp("checker")
    with Lab.create(folder, "analyst") as lab:
        (folder / "checker.html").write_bytes(build_checker(lab).html)
    with request.getfixturevalue("browser").new_page() as page:
        page.goto((folder / "checker.html").as_uri())
        yield BrowserVerifier(page)


@pytest.mark.parametrize(
    "case", load("evidence"), ids=lambda case: " ".join([case["document"], *case["changes"]])
)
def test_evidence_has_the_expected_outcome(verifier, case):
    evidence = load(f"documents/{case['document']}")
    embedded = {
        number: load(f"documents/{name}")["content"]
        for number, name in evidence["documents"].items()
    }
    for path, value in case["changes"].items():
        evidence = altered(evidence, path, value)
    assert verifier.check(evidence, embedded) == {"outcome": case["outcome"]}


@pytest.mark.parametrize("case", load("placeholders"), ids=lambda case: case["template"])
def test_placeholder_gives_the_expected_text(verifier, case):
    expected = {key: case[key] for key in ("text", "outcome") if key in case}
    assert verifier.fill(case["template"], {"v": case["value"]}) == expected


def test_vectors_cover_every_method():
    documents = [load(f"documents/{path.stem}") for path in (VECTORS / "documents").iterdir()]
    methods = {evidence["calculation"]["method"] for evidence in documents}
    assert methods == set(calculations.DOCUMENT_METHODS)
    covered = {(run["method"], run["procedure"]) for item in documents for run in item["runs"]}
    released = {(method, name) for method, names in RUN_METHODS.items() for name in names}
    assert released - covered == {("iso5281-1980/1", "balance-check")}  # in no document


def test_valid_vectors_state_independently_known_figures():
    expected = json.loads((DATA / "bench-sheet.expected.json").read_text("utf-8"))
    runs = {(run["procedure"], run["apparatus"]): run for run in load("documents/sheet")["runs"]}
    for line in expected["calibrations"][:2]:
        results = runs["calibration", line["pycnometer"]]["results"]
        for key in ("intercept_ml", "slope_ml_per_unit"):
            assert float(results[key]) == pytest.approx(line[key], rel=1e-7)
    density_g_ml = float(runs["pycnometer", "P-102"]["results"]["density_20c_g_ml"])
    assert density_g_ml == pytest.approx(
        expected["determinations"][3]["density_20c_g_ml"], abs=1e-7
    )
    # The worked example of ASTM D1555: p-xylene at 88.7 °F.
    assert load("documents/us-units")["content"]["tanks"][0]["vcf"] == 0.984143256178277
