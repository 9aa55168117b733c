"""Papers that are soundly signed, and yet wrong: what someone with the lab's key could make."""

import copy
import json
import random
import re
from contextlib import suppress
from datetime import UTC, datetime

from daq.certificates import papers
from daq.certificates.evidence import open_pdf

from daq.audit.signed_file import KINDS, kind_of
from daq.documents import keys
from daq.documents.typesetting import typeset
from daq.lab.errors import Refused
from daq.verification import signature

# By its attachment: the key of what a paper states, and its template.
LAYOUTS = {
    "evidence.json": ("certificate", "certificate"),
    "calibration.json": ("calibration", "calibration"),
    "cargo.json": ("report", "quantity"),
}
PICTURE = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 1"/>'


def evidence_in(pdf):
    ((name, (content,)),) = open_pdf(pdf).attachments.items()
    return name, json.loads(content)


def verifies(pdf, trusted=()):
    """As `verify` judges it, without the time that a command takes."""
    return papers.check(KINDS[kind_of(pdf)], pdf, trusted).ok


def altered(document, path, value):
    """`path` is keys and places, as in "records.steps.0.value". A function gets the old value."""
    holder = document = copy.deepcopy(document)
    *way, last = (int(key) if key.lstrip("-").isdigit() else key for key in path.split("."))
    for key in way:
        holder = holder[key]
    holder[last] = value(holder[last]) if callable(value) else value
    return document


def forged(lab, name, inside, on_the_pages):
    key, template = LAYOUTS[name]
    printed = on_the_pages[key] | {"printed": on_the_pages.get("printed")}
    files = {name: json.dumps(inside), "plot.svg": PICTURE}
    pdf = typeset(lab, template, printed, files, datetime.now(UTC))
    return signature.sign(pdf, keys.signing_key(lab), "forger", "Authorised")


def leaves(value, path=""):
    if not isinstance(value, dict | list):
        yield path[1:], value
        return
    for key, each in value.items() if isinstance(value, dict) else enumerate(value):
        yield from leaves(each, f"{path}.{key}")


def slipped(value, chance):
    """With one digit changed, or else as little as it takes."""
    if isinstance(value, bool) or value is None:
        return not value
    if not isinstance(value, str):
        return value + 1 if isinstance(value, int) else value * (1 + 10 ** -chance.randint(1, 6))
    if not (digits := [each.start() for each in re.finditer("[0-9]", value)]):
        return f"{value}x"
    at = chance.choice(digits[-3:])
    return f"{value[:at]}{(int(value[at]) + 1) % 10}{value[at + 1 :]}"


def random_forgeries(lab, pdf, count, seed):
    """One value is changed: in the evidence, on the pages, or in both. Gives it, and the PDF."""
    (name, true), chance = evidence_in(pdf), random.Random(seed)
    columns = {}  # so that a long table does not crowd out the rest
    for path, value in leaves(true):
        columns.setdefault(re.sub(r"\.\d+", "", path), []).append((path, value))
    for column in chance.sample(sorted(columns), min(count, len(columns))):
        path, value = chance.choice(columns[column])
        wrong = altered(true, path, slipped(value, chance))
        is_printed = path.startswith((LAYOUTS[name][0], "printed"))
        where = chance.choice(["both", "both", "pages", "evidence"]) if is_printed else "evidence"
        inside, on_the_pages = (true if where == each else wrong for each in ("pages", "evidence"))
        with suppress(Refused):  # it cannot even be typeset
            yield f"{path} in {where}", forged(lab, name, inside, on_the_pages)
