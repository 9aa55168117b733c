"""Fixtures for the tests of volume correction."""

import csv
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def printed_table():
    """Return a function that reads the rows of one of the standards' printed tables."""

    def rows(name):
        with (Path(__file__).parent / "tables" / f"{name}.csv").open(encoding="utf-8") as file:
            return list(csv.DictReader(file))

    return rows
