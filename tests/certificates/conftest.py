from pathlib import Path

import pytest
from pypdf import PdfReader


@pytest.fixture
def issue(cli, sheet_lab):
    """Issue a sample's certificate, and give its JSON."""
    return lambda sample="TK-402": cli("certificate", "issue", sample, "--json").json


@pytest.fixture
def pdf(issue):
    return Path(issue()["path"])


@pytest.fixture
def pages():
    """A PDF's pages as text, on one line each."""
    return lambda path: [" ".join(page.extract_text().split()) for page in PdfReader(path).pages]
