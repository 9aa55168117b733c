"""Names that look the same are reported, and every stored name can still be found."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from daq.lab.folder import Lab
from daq.lab.text import lookalike_key
from daq.runs.sample_lookup import lookalike_samples
from db.schema import SampleRow
from tests.operator_actions import TOLUENE, finding_message, measure, open_finding_severities
from tests.remedies import certificate_of, clears, draft_of, justify

pytestmark = pytest.mark.usefixtures("march_lab")

INVISIBLE = "TK-402\N{ZERO WIDTH SPACE}"
CYRILLIC = "\N{CYRILLIC CAPITAL LETTER TE}\N{CYRILLIC CAPITAL LETTER KA}-402"


@pytest.mark.parametrize(
    ("name", "difference"),
    [(INVISIBLE, "zero width space"), (CYRILLIC, "cyrillic"), ("TK\N{EN DASH}402", "en dash")],
    ids=ascii,
)
def test_lookalike_id_requires_review_until_the_samples_are_merged(cli, name, difference):
    assert difference in finding_message(measure(cli, name), "namesake")
    cli("certificate", "issue", name, expect=2)
    with clears("namesake", draft_of(cli, "TK-402"), advice="one sample") as advice:
        assert len(advice.follow(cli)["determinations"]) == 3


def test_renaming_one_sample_clears_the_lookalike_warning(cli):
    cli("certificate", "issue", "TK-402")
    measure(cli, INVISIBLE)
    assert certificate_of(cli)()["state"] == "questioned"
    with clears("namesake", certificate_of(cli), advice="different ID"):
        cli("sample", "correct", INVISIBLE, "--name", "S-2", "--reason", "another sample")
    assert open_finding_severities(draft_of(cli, "S-2")()) == {}


def test_a_lookalike_id_can_be_justified(cli):
    measure(cli, CYRILLIC)
    assert justify("namesake", cli, CYRILLIC)["sample"] == CYRILLIC


def test_registering_a_lookalike_id_warns(cli, tmp_path):
    assert "zero width" in cli("sample", "add", INVISIBLE, "--json").json["warnings"][0]
    assert cli("sample", "add", "TK-4021", "--json").json["warnings"] == []
    (tmp_path / "list.csv").write_text("sample,lot\nH-1,a\n\u041d-1,b\n", "utf-8")
    notes = cli("lims", "work-list", tmp_path / "list.csv", "--json").json["notes"]
    assert any("cyrillic" in note for note in notes)


def test_imported_lookalike_id_requires_review(cli, tmp_path):
    rows = [TOLUENE | {"sample": CYRILLIC}]
    text = "\n".join([",".join(rows[0]), ",".join(rows[0].values())])
    (tmp_path / "a.csv").write_text(text, "utf-8")
    (run,) = cli("import", tmp_path / "a.csv", "--json").json["determinations"]
    assert open_finding_severities(run) == {"namesake": "ask"}


def test_an_id_with_an_invisible_character_can_be_found_by_its_visible_text(cli):
    cli("sample", "add", "N\N{ZERO WIDTH SPACE}-7")
    assert "zero width space" in cli("sample", "show", "N-7", expect=2).err


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sets(
        st.text("aA1-_ \u200b\u0410\u00e9\u00df~\U0010ffff", min_size=1, max_size=4), max_size=40
    )
)
def test_the_index_search_agrees_with_comparing_every_pair(folder, names):
    with Lab.open(folder, "analyst") as lab, lab.writing() as ledger:
        rows = [ledger.add(SampleRow(name=name)) for name in names]
        for row in rows:
            alike = {name for name in names if lookalike_key(name) == lookalike_key(row.name)}
            assert {other.name for other in lookalike_samples(ledger, row)} == alike - {row.name}
        ledger.connection.connection.rollback()  # the next example needs an empty lab


def test_lookalike_specification_name_is_rejected(cli):
    cli("spec", "add", "Grade A-1", "--min", "0.865")
    cli("spec", "add", "Grade A-1", "--min", "0.865")
    assert "zero width" in cli("spec", "add", "Grade A-1\u200b", "--min", "0.8", expect=2).err
    cli("spec", "add", "Grade A/1", "--min", "0.8")


def test_lookalike_custom_product_name_is_rejected(cli, tmp_path):
    curve = tmp_path / "curve.csv"
    points = (f"{at},{0.9 - at * 0.001:.4f}" for at in range(10, 55, 5))
    curve.write_text("\n".join(["temperature_c,density_g_ml", *points]))
    cli("product", "fit", "Cut A", curve)
    for name in ("Cut \N{CYRILLIC CAPITAL LETTER A}", "t\N{CYRILLIC SMALL LETTER O}luene"):
        cli("product", "fit", name, curve, expect=2)
    cli("product", "fit", "Cut B", curve)


def test_lookalike_account_name_is_rejected(cli, monkeypatch):
    for variable in ("PYCNOLAB_PASSWORD", "PYCNOLAB_NEW_PASSWORD"):
        monkeypatch.setenv(variable, "correct horse battery")
    cli("account", "add", "analyst")
    assert "looks" in cli("account", "add", "analyst\N{ZERO WIDTH SPACE}", expect=2).err
    cli("account", "add", "analyst 2")
