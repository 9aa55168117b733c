"""The schema, the append-only triggers, the hash chain and transactions."""

import hashlib
import json
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from db import ledger as ledger_module
from db import schema
from db.errors import StoreError
from db.integrity import check_records
from db.store import Store


@pytest.fixture
def store(tmp_path, empty_tables):
    (tmp_path / "records.sqlite").write_bytes(empty_tables)
    with closing(Store.open(tmp_path / "records.sqlite")) as opened:
        with opened.writing("analyst") as ledger:
            ledger.add(schema.SampleRow(name="Ξυλόλιο"))
            ledger.add(schema.FileRow(name="scan", sha256="-", content=b"\x00\xff"))
            ledger.add(schema.EquipmentRow(name="W", kind="check-weight", nominal_g=Decimal("5.0")))
        yield opened


def test_migrations_produce_the_declared_schema(store):
    with store.reading() as records:
        context = MigrationContext.configure(records.connection)
        assert compare_metadata(context, schema.metadata) == []


def test_every_connection_is_durable_and_checks_keys(store):
    with store.reading() as records:
        settings = [
            records.connection.exec_driver_sql(f"PRAGMA {name}").scalar()
            for name in ("journal_mode", "synchronous", "foreign_keys")
        ]
    assert settings == ["wal", 2, 1]


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE samples SET name = 'other'",
        "DELETE FROM samples",
        "DELETE FROM ledger",
        "INSERT OR REPLACE INTO samples SELECT id, recorded_at, operator, 'other' FROM samples",
        "INSERT OR REPLACE INTO samples SELECT 99, recorded_at, operator, name FROM samples",
    ],
)
def test_triggers_reject_changes_from_any_sqlite_client(store, statement):
    rejected = pytest.raises(sqlite3.IntegrityError, match="never changed or deleted")
    with closing(sqlite3.connect(store.path)) as connection, rejected:
        connection.execute(statement)


def test_the_chain_is_as_the_manual_describes_it(store):
    previous = "0" * 64
    with closing(sqlite3.connect(store.path)) as connection:
        connection.row_factory = sqlite3.Row
        entries = connection.execute("SELECT * FROM ledger ORDER BY seq").fetchall()
        for seq, table, _, stored_hash in entries:
            row = connection.execute(f"SELECT * FROM {table} WHERE id = {seq}").fetchone()
            columns = {
                name: {"sha256": hashlib.sha256(value).hexdigest()}
                if type(value) is bytes
                else value
                for name, value in dict(row).items()
                if value is not None
            }
            text = json.dumps([1, previous, table, columns], sort_keys=True, separators=(",", ":"))
            previous = hashlib.sha256(text.encode()).hexdigest()
            assert previous == stored_hash
    assert len(entries) == 3


def test_a_failed_transaction_stores_nothing(store):
    def add_duplicates():
        with store.writing("analyst") as ledger:
            ledger.add(schema.SampleRow(name="twin"))
            ledger.add(schema.SampleRow(name="twin"))

    with pytest.raises(StoreError, match="Nothing was stored"):
        add_duplicates()
    with store.reading() as records:
        assert (records.head().seq, list(check_records(records))) == (3, [])


def test_a_decimal_keeps_its_digits(store):
    with store.reading() as records:
        assert str(records.last(schema.EquipmentRow).nominal_g) == "5.0"


def test_a_clock_set_back_is_recorded_once(store, monkeypatch):
    class AnHourAgo(datetime):
        @classmethod
        def now(cls, zone):
            return datetime.now(UTC) - timedelta(hours=1)

    monkeypatch.setattr(ledger_module, "datetime", AnHourAgo)
    for name in ("first", "second"):
        with store.writing("analyst") as ledger:
            ledger.add(schema.SampleRow(name=name))
    with store.reading() as records:
        assert [event.kind for event in records.all(schema.EventRow)] == ["clock-set-back"]
