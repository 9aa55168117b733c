"""Every finding code that the source can raise with advice has a scenario that follows the advice.

The codes are read from the source, so that a new finding cannot be added without a scenario.
`tests/remedies.py` explains how to write one.
"""

import ast
from collections.abc import Iterator
from pathlib import Path

import pytest

from daq.findings.catalogue import FINDING_GROUPS, FINDING_TYPES
from daq.lab.findings import Finding, blocking_error, note_finding, warning_finding
from daq.samples.result import no_result_error

ROOT = Path(__file__).parents[2]
CONSTRUCTORS = {
    constructor.__name__
    for constructor in (blocking_error, warning_finding, no_result_error, Finding)
}
SCENARIOS = {"clears", "justify"}
# The code is not a literal in these expressions. A key is a package and an expression.
COMPUTED_CODES = {
    ("daq/cargo", "state"): {"withdrawn", "superseded"},
    ("daq/cargo/reports", "state"): {"withdrawn", "superseded"},
    ("daq/cargo/reports", "warning.code"): set(),  # a stored copy of another finding
    ("daq/documents/certificates", "entry.code"): set(),  # a stored warning of another rule
    ("daq/samples", "code"): set(),  # the body of `obstacle`
}
# These modules only build findings from their arguments or from other findings.
PASS_THROUGH = {"daq/lab/findings.py", "daq/_api/lab.py"}


def alternatives(node: ast.expr) -> list[ast.expr]:
    if isinstance(node, ast.IfExp):
        return [*alternatives(node.body), *alternatives(node.orelse)]
    return [node]


def calls_of(names: set[str], source: str) -> Iterator[ast.Call]:
    if any(name in source for name in names):
        for node in ast.walk(ast.parse(source)):
            functions = alternatives(node.func) if isinstance(node, ast.Call) else []
            if any(
                isinstance(function, ast.Name) and function.id in names for function in functions
            ):
                yield node


def argument(call: ast.Call, position: int, name: str) -> ast.expr | None:
    by_name = {keyword.arg: keyword.value for keyword in call.keywords}
    return call.args[position] if position < len(call.args) else by_name.get(name)


def is_note_without_advice(call: ast.Call) -> bool:
    if ast.unparse(call.func) != "Finding":
        return False
    is_note = ast.unparse(argument(call, 1, "severity")) == "Severity.TELL"
    return is_note and argument(call, 3, "advice") is None


def possible_values(node: ast.expr, source: str) -> list[ast.expr]:
    """Return the branches of an expression, or the values that the module assigns to a variable."""
    assigned = []
    for statement in ast.walk(ast.parse(source)) if isinstance(node, ast.Name) else ():
        if isinstance(statement, ast.Assign):
            pairs = [(statement.targets[0], statement.value)]
            if all(isinstance(side, ast.Tuple) for side in pairs[0]):
                pairs = zip(statement.targets[0].elts, statement.value.elts, strict=False)
            assigned += [value for target, value in pairs if ast.unparse(target) == node.id]
    return [branch for value in assigned or [node] for branch in alternatives(value)]


def raised_codes(path: str, source: str, constructors: set[str]) -> set[str]:
    codes = set()
    for call in calls_of(constructors, source):
        if is_note_without_advice(call):
            continue
        for code in possible_values(argument(call, 0, "code"), source):
            if isinstance(code, ast.Constant):
                codes.add(code.value)
            else:
                key = path.rpartition("/")[0], ast.unparse(code)
                assert key in COMPUTED_CODES, f"Add the possible codes of {key} to COMPUTED_CODES."
                codes |= COMPUTED_CODES[key]
    return codes


def sources(folder: str) -> Iterator[tuple[str, str]]:
    for file in sorted((ROOT / folder).rglob("*.py")):
        yield file.relative_to(ROOT).as_posix(), file.read_text("utf-8")


def test_every_code_with_advice_has_a_scenario_and_no_scenario_is_obsolete():
    raised = {
        code
        for path, source in sources("daq")
        if "daq.lab.findings" in source or f"{no_result_error.__name__}(" in source
        if path not in PASS_THROUGH
        for code in raised_codes(path, source, CONSTRUCTORS)
    }
    followed = {
        code.value
        for _, source in sources("tests")
        if "tests.remedies" in source
        for call in calls_of(SCENARIOS, source)
        if isinstance(code := argument(call, 0, "code"), ast.Constant)
    }
    assert raised - followed == set(), "These findings have no scenario."
    assert followed - raised == set(), "These scenarios name a code that the source does not raise."


def test_the_catalogue_explains_every_code_and_no_other():
    texts = dict(sources("daq"))
    del texts["daq/findings/catalogue.py"]
    creators = {*CONSTRUCTORS, note_finding.__name__}
    raised = {
        code.value
        for source in texts.values()
        if "daq.lab.findings" in source
        for call in calls_of(creators, source)
        for code in possible_values(argument(call, 0, "code"), source)
        if isinstance(code, ast.Constant)
    }
    assert raised - set(FINDING_TYPES) == set()
    all_source = "".join(texts.values())
    assert [code for code in FINDING_TYPES if f'"{code}"' not in all_source] == []


@pytest.mark.parametrize(
    ("source", "codes"),
    [
        ("ask('a', fact, advice)", {"a"}),
        ("(stop if gross else ask)('a', fact, advice)", {"a"}),
        ("ask('a' if passed else 'b', fact, advice).with_fault(fault)", {"a", "b"}),
        ("code = 'a'; code, fact = 'b', text; ask(code, fact, advice)", {"a", "b"}),
        ("obstacle(code='a', fact=fact, advice=advice)", {"a"}),
        ("Finding('a', Severity.STOP, fact)", {"a"}),
        ("Finding('a', Severity.TELL, fact, advice)", {"a"}),
        ("Finding('a', Severity.TELL, fact, run=name)", set()),
        ("tell('a', fact); worker.stop()", set()),
    ],
)
def test_each_way_of_raising_a_finding_is_recognised(source, codes):
    assert raised_codes("example.py", source, {"stop", "ask", "obstacle", "Finding"}) == codes


def test_a_computed_code_must_be_declared():
    with pytest.raises(AssertionError, match="COMPUTED_CODES"):
        raised_codes("example.py", "ask(code, fact, advice)", {"ask"})


def test_no_code_is_in_two_groups_of_the_catalogue():
    assert sum(map(len, FINDING_GROUPS.values())) == len(FINDING_TYPES)
