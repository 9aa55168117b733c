"""Fixtures that issue a test certificate."""

from pathlib import Path

import pytest


@pytest.fixture
def issue(cli, sheet_lab):
    """Return a function that issues a sample's certificate and returns its JSON."""
    return lambda sample="TK-402": cli("certificate", "issue", sample, "--json").json


@pytest.fixture
def pdf(issue):
    return Path(issue()["path"])
