"""Fixtures for the tests of the checker."""

from zipfile import ZipFile

import pytest

from tests.checker import sample_documents
from tests.checker.customer import RELEASED, Customer, lab_with_release_key, released_documents
from tests.web.conftest import browser

__all__ = ["browser"]


@pytest.fixture(scope="session")
def documents():
    return released_documents()


@pytest.fixture(scope="session")
def new_documents(tmp_path_factory):
    """Documents that this build signs, with the same key as the released documents."""
    folder = tmp_path_factory.mktemp("new-documents")
    with ZipFile(RELEASED) as zipped:
        zipped.extract("keys/signing-key.pem", folder)
    return sample_documents.build(folder)


@pytest.fixture
def signer(folder):
    """A laboratory with the key that signed the released documents."""
    with lab_with_release_key(folder) as lab:
        yield lab


@pytest.fixture
def open_checker(cli, browser, tmp_path):
    """Open the laboratory's checker. Any script error or network request fails the test."""
    customers = []

    def build_and_open(*flags):
        cli("certificate", "checker", "--output", tmp_path / "checker.html", *flags)
        customers.append(Customer(browser, tmp_path / "checker.html"))
        return customers[-1]

    yield build_and_open
    for customer in customers:
        customer.page.context.close()
        assert customer.errors == []


@pytest.fixture
def customer(signer, open_checker):
    return open_checker()
