"""Helpers that check that following a finding's advice clears the finding.

A scenario is a call of `clears` or `justify`, with the finding's code as a literal, in any test
file. `tests/findings/test_remedy_coverage.py` fails if a code that gives advice has no scenario.

    determine(cli, TOLUENE, right="1.02")
    with clears("arms-disagree", draft_of(cli), advice="correct the wrong reading"):
        cli("correct", "R-12", "--right", "4.02", "--reason", "misread")
"""

import re
import shlex
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

View = Callable[[], dict]  # returns a fresh JSON response that has `findings`


def draft_of(cli, sample="S-1") -> View:
    return lambda: cli("certificate", "preview", sample, "--json", expect=None).json


def run_of(cli, run) -> View:
    return lambda: cli("show", run, "--json", expect=None).json


def certificate_of(cli, number="C-1") -> View:
    return lambda: cli("certificate", "show", number, "--json", expect=None).json


@dataclass(frozen=True)
class Advice:
    """The message of a finding, as the user reads it."""

    message: str

    def follow(self, cli, containing="", *options, expect=0, **placeholders):
        """Run the first advised command that has `containing`, with its placeholders filled in.

        `options` supply what the command would otherwise ask for, such as a reading.
        """
        commands = re.findall("`pycnolab ([^`]*)`", self.message)
        matching = [command for command in commands if containing in command]
        assert matching, f"no advised command contains {containing!r}: {self.message}"
        values = {"TEXT": "as advised", **placeholders}
        words = (values.get(word, word) for word in shlex.split(matching[0]))
        return cli(*words, *options, "--json", expect=expect).json


@contextmanager
def clears(code: str, view: View, *, advice: str, leaves: Collection[str] = ()) -> Iterator[Advice]:
    """Assert that the finding is present before the block, and absent after the block.

    `advice` is the part of the message that names the remedy which the block follows. The remedy
    must cause no new `stop` or `ask`, other than the codes in `leaves`.
    """
    before = view()
    yield _advice(code, before, advice)
    after = view()
    remaining = [found["message"] for found in after["findings"] if found["code"] == code]
    assert not remaining, f"{code} remains after its remedy: {remaining}"
    caused = _open_codes(after) - _open_codes(before) - set(leaves)
    assert not caused, f"the remedy for {code} caused {caused}: {after['findings']}"


def justify(code: str, cli, sample="S-1", *, advice="justif", also: Collection[str] = ()) -> dict:
    """Assert that the finding blocks a certificate until a reviewer justifies the finding.

    `also` lists other warnings that the same fault raises. Returns the issued certificate.
    """
    _advice(code, draft_of(cli, sample)(), advice)
    others = [word for other in also for word in ("--answer", f"{other}=assessed")]
    assert code in cli("certificate", "issue", sample, *others, expect=2).err
    answer = ("--answer", f"{code}=assessed")
    issued = cli("certificate", "issue", sample, *others, *answer, "--json").json
    assert certificate_of(cli, issued["number"])()["state"] == "valid"
    return issued


def _advice(code: str, view: dict, phrase: str) -> Advice:
    messages = [found["message"] for found in view["findings"] if found["code"] == code]
    assert messages, f"the scenario did not cause {code}: {view['findings']}"
    matching = [message for message in messages if phrase in message]
    assert matching, f"the advice for {code} does not say {phrase!r}: {messages}"
    return Advice(matching[0])


def _open_codes(view: dict) -> set[str]:
    return {found["code"] for found in view["findings"] if found["strength"] != "tell"}
