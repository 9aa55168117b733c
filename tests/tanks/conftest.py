"""Fixtures for the tank register."""

import json

import pytest


@pytest.fixture(scope="session")
def cases(reference):
    found = json.loads((reference / "cargo-and-quality-cases.json").read_text("utf-8"))["cases"]
    return {case["id"]: case for case in found}


@pytest.fixture
def write(tmp_path):
    """Return a function that writes rows of cells to a CSV file, and returns its path."""

    def write_rows(name, *rows):
        path = tmp_path / f"{name}.csv"
        path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows), "utf-8")
        return path

    return write_rows


@pytest.fixture
def tank(cli, migrated):
    """Return a function that runs a `tank` command in a new lab, and returns its JSON."""
    cli("init")
    return lambda *arguments, expect=0: cli("tank", *arguments, "--json", expect=expect).json
