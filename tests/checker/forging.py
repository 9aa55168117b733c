"""Make documents that have a valid signature and false content, as a holder of the key could."""

import copy
import json
import random
import re
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import typst

from daq.documents import keys, typesetting
from daq.documents.signing import sign
from daq.lab.errors import Refused
from daq.methods.errors import OutsideMethod
from daq.verification.document import verify_document
from daq.verification.evidence import FILE_NAME, FORMAT, Presentation
from daq.verification.pdf_text import open_pdf
from daq.verification.placeholders import printable
from daq.verification.readings import Mismatch

LEGACY_TEMPLATES = Path(__file__).parents[1] / "data" / "templates-1.1.0"
# By format: the attachment's name, the key of the document's content, and the template.
LEGACY_FORMATS = {
    "pycnolab-certificate": ("evidence.json", "certificate", "certificate.typ"),
    "pycnolab-calibration": ("calibration.json", "calibration", "calibration.typ"),
    "pycnolab-quantity-report": ("cargo.json", "report", "quantity.typ"),
}
EMPTY_PICTURE = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 1"/>'


def evidence_in(pdf):
    """Return the evidence that is attached to a PDF."""
    ((text,),) = open_pdf(pdf).attachments.values()
    return json.loads(text)


def verifies(pdf, trusted=()):
    """Return the verdict of `pycnolab verify`, without the time that a command takes."""
    return verify_document(pdf, trusted).ok


def altered(document, path, value):
    """Return a copy with one value replaced. A function as `value` receives the old value.

    `path` has keys and indices, as in "runs.0.steps.-1.value".
    """
    parent = document = copy.deepcopy(document)
    *parents, last = (int(key) if key.lstrip("-").isdigit() else key for key in path.split("."))
    for key in parents:
        parent = parent[key]
    parent[last] = value(parent[last]) if callable(value) else value
    return document


def forge(lab, evidence, pages=None, *, edit_template=str):
    """Sign a PDF that carries `evidence`, with the laboratory's key and without any check.

    The pages are typeset from `pages`, which is another version of the evidence and by default the
    same one. They are in format 3, or in a format of release 1.1.0 with that release's templates.
    `edit_template` receives the source of the typst template, and returns the source to use.
    """
    pages = pages or evidence
    typeset = _typeset if pages["format"] == FORMAT else _typeset_legacy
    pdf = typeset(lab, json.dumps(evidence), pages, edit_template)
    return sign(pdf, keys.signing_key(lab), "forger", "Authorised")


def _typeset(lab, attachment, pages, edit_template):
    source = edit_template(typesetting._TEMPLATE.read_text("utf-8"))
    template = lab.folder / "forged.typ"
    template.write_text(source, "utf-8")
    presentation = Presentation.model_validate(pages["presentation"])
    files = {FILE_NAME: attachment, "plot.svg": EMPTY_PICTURE}
    with patch.object(typesetting, "_TEMPLATE", template):
        return typesetting.typeset(lab, presentation, pages["content"], files)


def _typeset_legacy(lab, attachment, pages, edit_template):
    file_name, key, template = LEGACY_FORMATS[pages["format"]]
    data = _printable(pages[key] | {"printed": pages.get("printed")})
    sources = {
        "main.typ": edit_template((LEGACY_TEMPLATES / template).read_text("utf-8")),
        "style.typ": (LEGACY_TEMPLATES / "style.typ").read_text("utf-8"),
        "data.json": json.dumps(data),
        "logo.json": "[]",
        "qr.svg": "",
        "plot.svg": EMPTY_PICTURE,
        file_name: attachment,
    }
    return typst.compile(
        {name: text.encode() for name, text in sources.items()},
        font_paths=typesetting._load_fonts(lab),
        pdf_standards=["a-3b"],
    )


def _printable(value):
    if isinstance(value, dict):
        return {key: _printable(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_printable(item) for item in value]
    return printable(value) if isinstance(value, str) else value


def leaf_values(value, path=""):
    """Yield the path and the value of everything in a JSON value that is not a container."""
    if not isinstance(value, dict | list):
        yield path[1:], value
        return
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        yield from leaf_values(item, f"{path}.{key}")


def slightly_changed(value, generator):
    """Return the value with one digit changed, or else with the smallest possible change."""
    if isinstance(value, bool) or value is None:
        return not value
    if isinstance(value, int):
        return value + 1
    if isinstance(value, float):
        return value * (1 + 10 ** -generator.randint(1, 6))
    if not (digits := [match.start() for match in re.finditer("[0-9]", value)]):
        return f"{value}x"
    index = generator.choice(digits[-3:])
    return f"{value[:index]}{(int(value[index]) + 1) % 10}{value[index + 1 :]}"


def random_forgeries(lab, pdf, count, seed):
    """Yield a description and a PDF with one value changed: in the evidence, the pages or both."""
    genuine, generator = evidence_in(pdf), random.Random(seed)
    is_legacy = genuine["format"] != FORMAT
    printed = ("content", "presentation")
    if is_legacy:
        printed = (LEGACY_FORMATS[genuine["format"]][1], "printed")
    columns = {}  # so that a long table does not take the whole sample
    for path, value in leaf_values(genuine):
        if is_legacy or not path.startswith("records."):  # in format 3, no verifier reads these
            columns.setdefault(re.sub(r"\.\d+", "", path), []).append((path, value))
    for column in generator.sample(sorted(columns), min(count, len(columns))):
        path, value = generator.choice(columns[column])
        changed = altered(genuine, path, slightly_changed(value, generator))
        places = ["both", "both", "pages", "evidence"]
        place = generator.choice(places) if path.startswith(printed) else "evidence"
        evidence, pages = (genuine if place == other else changed for other in places[2:])
        with suppress(Refused, Mismatch, OutsideMethod, typst.TypstError, ValueError):
            yield f"{path} in {place}", forge(lab, evidence, pages)  # unless it cannot be typeset
