"""Every descriptive field of a sample works in every interface, from its one declaration."""

from dataclasses import fields

import pytest
from pypdf import PdfReader

from daq.lab.sample_fields import FIELD_LABELS, SAMPLE_FIELDS
from daq.samples.details import Details, DetailsView
from db.schema import SampleDetailsRow
from tests.web.conftest import client as client
from tests.web.conftest import serve as serve

TEXT_FIELDS = [field for field in SAMPLE_FIELDS if field.kind == "text"]


def text_values(source):
    return {field.name: f"{source}-{number}" for number, field in enumerate(TEXT_FIELDS)}


def as_options(values):
    return [f"--{name.replace('_', '-')}={value}" for name, value in values.items()]


def test_typed_classes_and_table_have_the_declared_fields():
    assert [field.name for field in fields(Details)] == list(FIELD_LABELS)
    assert list(DetailsView.__annotations__) == list(FIELD_LABELS)
    columns = {column.name for column in SampleDetailsRow.table.c}
    assert columns - {"id", "recorded_at", "operator", "sample_id"} == set(FIELD_LABELS)


@pytest.mark.usefixtures("sheet_lab")
def test_fields_are_entered_and_corrected_in_each_interface_and_certified(cli, client):
    def assert_stored(source):
        view = client.get("/api/samples/TK-402").json()
        assert {field.name: view.get(field.name) for field in TEXT_FIELDS} == text_values(source)

    cli("sample", "add", "TK-402", *as_options(text_values("terminal")))
    assert_stored("terminal")
    page = client.get("/sample?name=TK-402").text
    for name, value in text_values("terminal").items():
        assert f'name="{name}"' in page
        assert f'value="{value}"' in page
    client.post("/sample/details", data={"name": "TK-402", **text_values("form")})
    assert_stored("form")
    client.post("/api/samples", json={"sample": "TK-402", **text_values("api")})
    assert_stored("api")

    path = cli("certificate", "issue", "TK-402", "--json").json["path"]
    printed = " ".join(page.extract_text() for page in PdfReader(path).pages)
    for field in TEXT_FIELDS:
        assert field.label in printed
        assert text_values("api")[field.name] in printed
    assert cli("verify", path, "--json").json["ok"]
    assert cli("verify", "--json").json["ok"]


@pytest.mark.usefixtures("sheet_lab")
def test_fields_are_read_from_a_work_list(cli, tmp_path):
    row = {"sample": "S-9", **text_values("list")}
    (tmp_path / "list.csv").write_text(f"{','.join(row)}\n{','.join(row.values())}\n", "utf-8")
    cli("lims", "work-list", tmp_path / "list.csv")
    view = cli("sample", "show", "S-9", "--json").json
    assert {name: view.get(name) for name in row} == row
