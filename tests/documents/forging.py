"""Sign a document whose evidence or pages were altered, as a holder of the lab's key could."""

import copy
import json

from daq.documents import keys
from daq.documents.calibration_layout import calibration_layout
from daq.documents.certificates.layout import certificate_layout
from daq.documents.layout import Field
from daq.documents.signing import sign
from daq.documents.typesetting import typeset
from daq.lab.folder import Lab
from daq.verification.attachment import read_attachment

LAYOUTS = {"certificate": certificate_layout, "calibration": calibration_layout}
PICTURE = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 1"/>'


def evidence_of(path):
    return copy.deepcopy(read_attachment(path.read_bytes()).evidence)


def with_new_presentation(evidence):
    """Return the evidence with a presentation that fits its altered content."""
    presentation = LAYOUTS[evidence["type"]](Field(evidence["content"]))
    return evidence | {"presentation": presentation.model_dump()}


def signed_with_pages(folder, evidence, printed):
    """Return a signed PDF that holds `evidence`, and whose pages show the content `printed`."""
    files = {"evidence.json": json.dumps(evidence), "plot.svg": PICTURE}
    with Lab.open(folder, "forger") as lab:
        pdf = typeset(lab, LAYOUTS[evidence["type"]](Field(printed)), printed, files)
        return sign(pdf, keys.signing_key(lab), "forger", "Authorised")
