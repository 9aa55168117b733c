"""Messages as a page gives them. Where the terminal names a command, a page links to a page."""

import re
import shlex
from collections.abc import Callable
from typing import NamedTuple

from markupsafe import Markup, escape

from daq.procedures import PROCEDURES
from daq.web import links


class Way(NamedTuple):
    """What a command does and where that is done, with {} for what it names."""

    deed: str
    place: str
    address: Callable[[str], str]
    otherwise: str = "/"  # if the command names nothing


def _of_a_run(deed: str) -> Way:
    return Way(deed, "the page of {run}", lambda run: f"{links.run(run)}?mend=yes#mend", "/runs")


def _of_a_sample(deed: str) -> Way:
    return Way(deed, "the page of {sample}", links.sample, "/samples")


def _of_an_item(deed: str) -> Way:
    return Way(deed, "the page of {equipment}", links.item, "/equipment")


def _section(place: str, address: str, deed: str = "") -> Way:
    return Way(deed or f"see {place}", place, lambda _: address, address)


_WAYS = {
    "correct": _of_a_run("correct {run}"),
    "repeat": _of_a_run("repeat that step of {run}"),
    "abandon": _of_a_run("abandon {run}"),
    "withdraw": _of_a_run("withdraw {run}"),
    "reinstate": _of_a_run("reinstate {run}"),
    "sample exclude": _of_a_run("leave {run} out"),
    "check-zero": _of_a_run("check the zero on the card of {run}"),
    "resume": _of_a_run("carry on with {run}"),
    "show": _of_a_run("see {run}"),
    "sample add": _of_a_sample("give the details of {sample}"),
    "sample correct": _of_a_sample("correct {sample}"),
    "budget": _of_a_sample("see {sample}"),
    "calibrate": _of_an_item("calibrate {equipment}"),
    "equipment retract": _of_an_item("strike that certificate of {equipment} out"),
    "equipment withdraw": _of_an_item("withdraw {equipment}"),
    "equipment reinstate": _of_an_item("reinstate {equipment}"),
    "certificate amend": Way("amend {certificate}", "the page of {certificate}", links.certificate),
    "certificate show": Way("see {certificate}", "the page of {certificate}", links.certificate),
    "certificate list": _section("the Certificates page", "/certificates"),
    "certificate key": _section("the Certificates page", "/certificates"),
    "runs": _section("the Runs page", "/runs"),
    "sample list": _section("the Samples page", "/samples"),
    "qc check": _section("balance check", "/", "check the balance"),
    "qc water": _section("water check", "/", "check it with water"),
    "qc history": _section("the Quality page", "/quality"),
    "verify": _section("the Records page", "/records", "verify the records"),
    "equipment rename": _of_an_item("rename {equipment}"),
    "equipment restore": _of_an_item("restore that entry of {equipment}"),
    "equipment show": _of_an_item("see {equipment}"),
    "qc liquid": _section("the Quality page", "/quality"),
    "confirm-live": _section("the Folders page", "/settings/folders", "open the Folders page"),
    "backup": _section("the Records page", "/records", "make a backup"),
    "account": _section("the People page", "/settings/people"),
    "ports": _section("the Instruments page", "/settings/instruments"),
    "doctor": _section("the Instruments page", "/settings/instruments", "test the instrument"),
    "spec list": _section("the Specifications page", "/specs"),
    "reports": _section("the Cargo page", "/reports"),
    "product list": _section("the Cargo page", "/vcf"),
    "lims write": _section("the LIMS page", "/lims", "write it to the LIMS folder"),
    "template": _section("the Import page", "/import"),
    **dict.fromkeys(
        ("equipment", "pycnometer", "hydrometer"), _section("the Equipment page", "/equipment")
    ),
}
_ELSEWHERE = _section("the command line", "")
_COMMAND = re.compile(r"(\b(?:with|[Rr]un) |[:(] ?|^|\. )?`pycnolab ([^`]*)`")
_REWORDED = {
    r" \(--[a-z-]+\)": "",  # a field has a label, and needs no flag
    r" \(or give --[a-z -]+\)": "",
    r"(?:,? with|:) --(value|filling N|void-since or --results-stand)\b": "",
    r"no --(value|empty|filled|left|right|temperature|reading)\b": r"no \1",
    r"with --accept REASON": "with a reason",
    r"To issue it all the same, with the reasons printed:.*": "To issue it, answer each finding.",
    r", or pick another with --\w+ NAME": "",
    r"a (\w+) \(--\w+ NAME\)": r"a \1",
    r" \(\w+_(s|mg|days|hours|divisions)\)": r" \1",  # a setting's key gives way to its unit
    r" \(\w+_pct\)": " %",
    r", which --json lists": "",
    r"Set `outbox` under \[lims\] in lab.toml": "Name one under Settings",
    r"under \[lims\] in lab.toml": "under Settings",
    r"`pycnolab serve`": "pycnolab server",
    r"Set `name` under \[lab\] in lab.toml": "Give it its name under Settings",
    r"set `second_review = false` under \[certificates\] in lab.toml": "allow that under Settings",
    r"(?:Mend|correct) `logo` in lab.toml": "Choose it again under Settings",
    r'set (framing|mode) = "([\w-]+)"': r"choose \2 as its \1",
    r"\[instruments\.([^\]]+)\]": r"\1",
    r"serial_number in lab.toml": "its serial number under Settings",
    r"give `check-zero` the right value": "check the zero again",
    r"`pycnolab certificate key` for --trust": "the lab's public key",
    r" or `pycnolab product blend`": "",
    r"`repeat` an": "repeat an",
    r"(?<= )`(?!pycnolab )(\w[\w /?]*)`": r"“\1”",
    **{
        rf"(?<![\w-]){action.name}(?![\w-])": action.title.lower()
        for procedure in PROCEDURES.values()
        for action in procedure.actions
    },
    r"\bgive-verdict\b": "look over the points",
}
_PATTERNS = [(re.compile(pattern), words) for pattern, words in _REWORDED.items()]


def prose(message: str) -> Markup:
    for pattern, words in _PATTERNS:
        message = pattern.sub(words, message)
    parts, done = [], 0
    for found in _COMMAND.finditer(message):
        parts += [escape(message[done : found.start()]), _way(found[1], found[2])]
        done = found.end()
    return Markup("").join([*parts, escape(message[done:])])


def _way(lead: str | None, command: str) -> Markup:
    known = max(
        (each for each in _WAYS if f"{command} ".startswith(f"{each} ")), key=len, default=""
    )
    way, name = _WAYS.get(known, _ELSEWHERE), _named(command.removeprefix(known))
    is_deed = (lead or "").strip().lower() in (":", "(", "run")
    words = re.sub(
        r"{(\w+)}", lambda kind: name or f"the {kind[1]}", way.deed if is_deed else way.place
    )
    if lead in ("", ". ", "Run "):
        words = words[0].upper() + words[1:]
    lead = {"with ": "on ", "Run ": "", "run ": "", None: ""}.get(lead, lead)
    address = way.address(name) if name else way.otherwise
    link = Markup('<a href="{}">{}</a>').format(address, words) if address else words
    return Markup("{}{}").format(lead, link)


def _named(arguments: str) -> str | None:
    """A word in capitals only stands for a name."""
    try:
        first = next(iter(shlex.split(arguments)), "")
    except ValueError:
        return None
    return None if first in ("", "RUN", "NAME", "SAMPLE") or first.startswith("--") else first
