"""A specification that names a product applies to no other product."""

import pytest

from tests.operator_actions import measure, open_finding_severities
from tests.remedies import clears, draft_of

LIMITS = ("--min", "0.865", "--max", "0.870")  # toluene and ethylbenzene are both within these


@pytest.fixture(autouse=True)
def specs(cli, march_lab):
    cli("spec", "add", "Toluene sales", *LIMITS, "--product", "Toluene")
    cli("spec", "add", "Ethylbenzene sales", *LIMITS, "--product", "ethylbenzene")
    cli("spec", "add", "Any", *LIMITS)


def test_the_product_is_stored_under_its_standard_name(cli):
    listed = cli("spec", "list", "--json").json["specs"]
    assert [spec.get("product") for spec in listed] == ["toluene", "ethylbenzene", None]
    assert "no product" in cli("spec", "add", "X", *LIMITS, "--product", "tea", expect=2).err


def test_every_product_can_have_a_specification(cli):
    cli("product", "add", "Methanol", "--correction-factor", "0.00092", "--source", "supplier")
    names = [product["name"] for product in cli("product", "list", "--json").json["products"]]
    assert {"Methanol", "crude-oil", "asphalt", "styrene"} <= set(names)
    for name in (*names, "other"):
        added = cli("spec", "add", f"for {name}", *LIMITS, "--product", name.upper(), "--json")
        assert added.json["product"] == name
    cli("sample", "add", "S-1", "--product", "methanol", "--spec", "for Methanol")


def test_a_specification_of_another_product_is_rejected(cli):
    add = "sample", "add", "S-1"
    error = cli(*add, "--product", "ethylbenzene", "--spec", "Toluene sales", expect=2).err
    assert "is for toluene" in error
    cli(*add, "--spec", "Toluene sales")
    cli(*add, "--product", "ethylbenzene", expect=2)
    measure(cli)
    cli(*add, "--spec", "Ethylbenzene sales", expect=2)


@pytest.mark.parametrize("spec", ["Toluene sales", "Any"])
def test_a_matching_specification_gives_a_statement_of_conformity(cli, spec):
    measure(cli)
    cli("sample", "add", "S-1", "--spec", spec)
    issued = cli("certificate", "issue", "S-1", "--json").json
    assert (issued["conformity"]["verdict"], open_finding_severities(issued)) == ("pass", {})
    assert cli("verify", issued["path"], "--json").json["ok"]


def test_a_mismatch_that_the_measurement_reveals_is_a_blocking_error(cli):
    cli("sample", "add", "S-1", "--spec", "Ethylbenzene sales")
    measure(cli)
    assert draft_of(cli)()["certificate"]["conformity"] is None
    cli("certificate", "issue", "S-1", expect=2)
    with clears("spec-other-product", draft_of(cli), advice="Select a specification"):
        cli("sample", "add", "S-1", "--spec", "Toluene sales")


def test_the_product_of_a_measured_sample_can_still_be_corrected(cli):
    cli("sample", "add", "S-1", "--product", "toluene", "--spec", "Toluene sales")
    measure(cli)
    cli("sample", "correct", "S-1", "--product", "p-xylene", "--reason", "label")
    assert open_finding_severities(draft_of(cli)())["spec-other-product"] == "stop"
