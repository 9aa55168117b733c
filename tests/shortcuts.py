"""Fixtures that save the tests from repeating slow work whose result is always the same.

They apply only in the test process. A process that a test starts does all the work itself.
"""

import gc
import pickle
from functools import lru_cache
from threading import get_ident

import pytest
from argon2 import PasswordHasher
from sqlalchemy import create_engine
from sqlalchemy.util import LRUCache

from daq.accounts import accounts
from daq.verification import pages, pdf_text
from daq.verification.legacy import pages as legacy_pages
from db import store, upgrade


@pytest.fixture(scope="session")
def session_patch():
    with pytest.MonkeyPatch.context() as patch:
        yield patch


@pytest.fixture(scope="session", autouse=True)
def fewer_garbage_collections():
    """Keep the garbage collector from scanning the collected tests and the libraries repeatedly."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000, 10, 10)


@pytest.fixture(scope="session")
def real_hasher():
    return accounts._HASHER


@pytest.fixture(scope="session", autouse=True)
def fast_password_hashes(real_hasher, session_patch):
    """Use Argon2 at its lowest cost. The test of stored hashes restores the real cost."""
    session_patch.setattr(accounts, "_HASHER", PasswordHasher(1, 8, 1))


@pytest.fixture(scope="session", autouse=True)
def queries_compiled_once(session_patch):
    """Share SQLAlchemy's compiled queries between engines, because tests run many commands."""
    first, compiled = create_engine("sqlite://"), LRUCache(2000)
    first.connect().close()
    first.dispose()

    def create_engine_with_shared_cache(*arguments, **options):
        engine = create_engine(*arguments, **options)
        engine.dialect = first.dialect  # which is part of the cache's key
        engine.update_execution_options(compiled_cache=compiled)
        return engine

    session_patch.setattr(store, "create_engine", create_engine_with_shared_cache)


@pytest.fixture(scope="session", autouse=True)
def pdf_text_extracted_once(session_patch):
    """Extract each PDF's text once. The cache's key is the whole file."""
    extracted = {}

    def cached_pieces_of(reader):
        pdf = reader.stream.getvalue()
        if pdf not in extracted:
            extracted[pdf] = pickle.dumps(pdf_text.pieces_of(reader))
        return pickle.loads(extracted[pdf])

    for module in (pages, legacy_pages):
        session_patch.setattr(module, "pieces_of", cached_pieces_of)


@pytest.fixture(scope="session", autouse=True)
def pdf_opened_once(session_patch):
    """Reuse the parser of a PDF that the same thread has recently opened to read its attachment."""
    open_pdf = pdf_text.open_pdf
    cached = lru_cache(50)(lambda pdf, thread: open_pdf(pdf))
    session_patch.setattr(pdf_text, "open_pdf", lambda pdf: cached(bytes(pdf), get_ident()))


@pytest.fixture(scope="session", autouse=True)
def new_databases_migrated_once(session_patch):
    """Give each new database the tables that the migrations created in the first new database."""
    migrate, dumps = upgrade.migrate, {}

    def migrate_or_copy(connection):
        if connection.exec_driver_sql("SELECT count(*) FROM sqlite_master").scalar():
            migrate(connection)
        elif dump := dumps.get(upgrade.MIGRATIONS):
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            for statement in dump[1:-1]:  # without the dump's own BEGIN and COMMIT
                connection.connection.execute(statement)
        else:
            migrate(connection)
            dumps[upgrade.MIGRATIONS] = list(connection.connection.iterdump())

    session_patch.setattr(upgrade, "migrate", migrate_or_copy)
