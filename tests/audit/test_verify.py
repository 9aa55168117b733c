"""Verification detects changes that were made to the database with another tool."""

import re
import shutil
import sqlite3
from contextlib import closing

import pytest

from db import schema
from tests.audit import full_lab
from tests.audit.tampering import connection_without_triggers, rebuild_chain


@pytest.fixture(scope="module")
def untouched(tmp_path_factory):
    folder = tmp_path_factory.mktemp("full")
    full_lab.build(folder)
    return folder


@pytest.fixture(autouse=True)
def lab(untouched, folder):
    return shutil.copytree(untouched, folder)


def problems(cli):
    return "\n".join(cli("verify", "--json", expect=1).json["problems"])


def first_row(tool, table):
    rows = tool.execute(f"SELECT * FROM {table} ORDER BY 1")
    return dict(zip([column[0] for column in rows.description], rows.fetchone(), strict=True))


def different_value(value):
    return value + {str: "0", bytes: b"0", int: 1000, float: 1e-9}[type(value)]


def edit(tool, table, row):
    key, *_, column = (name for name, value in row.items() if value is not None)
    change = f"UPDATE {table} SET {column} = ? WHERE {key} = ?"
    tool.execute(change, [different_value(row[column]), row[key]])
    return row[key]


def delete(tool, table, row):
    key = next(iter(row))
    tool.execute(f"DELETE FROM {table} WHERE {key} = ?", [row[key]])
    return row[key]


def insert(tool, table, row):
    unique = [column.name for column in schema.metadata.tables[table].columns if column.unique]
    row |= {name: different_value(row[name]) for name in unique if row[name] is not None}
    (seq,) = tool.execute("SELECT max(seq) + 1 FROM ledger").fetchone()
    places = ", ".join("?" * len(row))
    tool.execute(f"INSERT INTO {table} VALUES ({places})", [seq, *list(row.values())[1:]])
    return seq


def test_the_untouched_lab_verifies(cli):
    assert cli("verify", "--json").json["problems"] == []


@pytest.mark.parametrize("change", [edit, delete, insert])
@pytest.mark.parametrize("table", schema.metadata.tables)
def test_verify_names_the_record(cli, lab, table, change):
    with connection_without_triggers(lab) as tool:
        row = first_row(tool, table)
        named = row["table_name"] if table == "ledger" else table
        seq = change(tool, table, row)
    assert re.search(f"^{named} {seq}: ", problems(cli), re.M)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (
            "readings SET value = '28.5827' WHERE value = '28.5826'",
            "28.5826 is calculated from its frame",
        ),
        (
            "steps SET value = '38.4500' WHERE value = '38.4497'",
            "38.4497 is calculated from its readings",
        ),
        ("instruments SET simulated = 0", "source is stored as simulated"),
        ("calibrations SET slope_ml_per_unit = 0.0083", "slope_ml_per_unit is stored as 0.0083"),
        ("determinations SET density_20c_g_ml = 0.87", "density_20c_g_ml is stored as 0.87"),
        ("balance_checks SET passed = 0", "passed is stored as False"),
        ("conversions SET result = json_set(result, '$.vcf', 1)", "'vcf' is stored as 1"),
        (
            'custom_products SET curve = \'{"polynomial": ["0.9"]}\'',
            "A new curve through these densities differs by up to",
        ),
        ("files SET content = x'00' WHERE name = 'sheet.csv'", "its recorded checksum"),
    ],
)
def test_a_rebuilt_chain_does_not_hide_inconsistent_records(cli, lab, change, expected):
    with connection_without_triggers(lab) as tool:
        tool.execute(f"UPDATE {change}")
        rebuild_chain(tool)
    assert expected in problems(cli)


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("DROP TRIGGER steps_no_delete", "trigger steps_no_delete is missing"),
        (
            "CREATE TRIGGER x AFTER INSERT ON steps BEGIN SELECT 1; END",
            "trigger x was not created by pycnolab",
        ),
        (
            "DROP TABLE exclusions",
            "exclusions: This table is missing from the laboratory database.",
        ),
    ],
)
def test_verify_checks_the_triggers_and_the_tables(cli, lab, statement, expected):
    with closing(sqlite3.connect(lab / "records.sqlite")) as tool:
        tool.execute(statement)
    assert expected in problems(cli)
