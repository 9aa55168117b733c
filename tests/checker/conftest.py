import pytest

from tests.checker.customer import Customer, released_papers, their_lab
from tests.web.conftest import browser

__all__ = ["browser"]


@pytest.fixture(scope="session")
def papers():
    return released_papers()


@pytest.fixture
def signer(folder):
    """A lab with the key that signed those papers."""
    with their_lab(folder) as lab:
        yield lab


@pytest.fixture
def hand_over(cli, browser, tmp_path):
    """Give a customer the lab's checker. A script's error, or any request, fails."""
    customers = []

    def as_of_now(*flags):
        cli("certificate", "checker", "--output", tmp_path / "checker.html", *flags)
        customers.append(Customer(browser, tmp_path / "checker.html"))
        return customers[-1]

    yield as_of_now
    for each in customers:
        each.page.context.close()
        assert each.faults == []


@pytest.fixture
def customer(signer, hand_over):
    return hand_over()
