from pathlib import Path

import pytest


@pytest.fixture
def issue(cli, sheet_lab):
    """Issue a sample's certificate, and give its JSON."""
    return lambda sample="TK-402": cli("certificate", "issue", sample, "--json").json


@pytest.fixture
def pdf(issue):
    return Path(issue()["path"])
