"""The API behaves as its OpenAPI description states."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from jsonschema import Draft202012Validator
from pydantic import TypeAdapter

from daq.lab import requests, text
from daq.lab.errors import Refused
from tests.web.schema_validation import validate_responses

HERE = Path(__file__).parent


@pytest.fixture
def full_lab(cli, sheet_lab):
    cli("sample", "add", "TK-402", "--set", "TK-402", "--level", "top")
    cli("certificate", "issue", "TK-402")
    cli("tank", "add", "TK-402", "--table", HERE.parent / "data" / "tanks" / "shore-tank.csv")
    cli("cargo", HERE.parent / "data" / "transfer.csv", "--base", "15C", "--record", "B/L 7")
    cli("measure", "S-1", "--product", "toluene", "--pycnometer", "P-101")


def test_schemathesis_finds_no_violation_of_the_schema(full_lab, serve, tmp_path):
    ran = subprocess.run(
        [
            *(sys.executable, "-c", "from schemathesis.cli import schemathesis; schemathesis()"),
            *(
                "--config-file",
                HERE / "schemathesis.toml",
                "run",
                f"{serve().base_url}/openapi.json",
            ),
            *("--phases=examples,fuzzing", "--max-examples=4", "--seed=1", "--request-timeout=120"),
            "--suppress-health-check=all",  # they depend on the machine's speed
        ],
        cwd=tmp_path,
        env=os.environ
        | {"SCHEMATHESIS_HOOKS": str(HERE / "schemathesis_hooks.py"), "NO_PROXY": "127.0.0.1"}
        | {"PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    assert ran.returncode == 0, ran.stdout + ran.stderr


def test_every_response_matches_its_schema_and_has_no_other_keys(full_lab, serve):
    client = serve()
    described = client.get("/openapi.json").json()
    validate_responses(client)
    names = {"run": "R-1", "name": "TK-402", "number": "C-1", "queue": "to-review"}
    others = {
        "equipment": {"name": "P-101"},
        "impacts": {"name": "P-101"},
        "reports": {"number": "Q-1"},
    }
    checked = 0
    for path, methods in described["paths"].items():
        answer = methods.get("get", {}).get("responses", {}).get("200", {}).get("content", {})
        if schema := answer.get("application/json", {}).get("schema"):
            subject = path.split("/")[2]
            query = {"density": "0.8669"} if subject == "comparisons" else {}
            given = client.get(path.format(**names | others.get(subject, {})), params=query).json()
            model = described["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
            assert given.keys() <= model["properties"].keys(), path
            checked += 1
    assert checked >= 25


def test_every_reference_in_the_description_has_a_target(sheet_lab, serve):
    response = serve().get("/openapi.json")
    components = response.json()["components"]
    references = set(re.findall(r'"#/components/(\w+)/([^"]+)"', response.text))
    assert ("schemas", "ErrorResponse") in references
    assert [name for kind, name in references if name not in components[kind]] == []


def test_wrong_method_response_lists_the_allowed_methods(sheet_lab, serve):
    client = serve()
    for path, allowed in (("equipment", {"GET", "POST"}), ("equipment/A/1/certify", {"POST"})):
        assert {*client.put(f"/api/{path}").headers["allow"].split(", ")} == allowed


def test_spellings_of_release_1_0_0_are_accepted_and_described(sheet_lab, serve):
    client, tank = (
        validate_responses(serve()),
        {"temperature": "20C", "base": "15C", "product": "PX"},
    )
    for path, body in (
        ("samples", {"sample": " " * 300 + "S\n", "product": "", "tank": " ", "sampled_on": 86400}),
        ("samples", {"sample": "S", "product": "Toluol", "received_on": "2026-03-01T00:00:00"}),
        ("calibrations", {"pycnometer": " P-101", "points": "5", "request_key": ""}),
        ("runs/12/steps", {"turn": "0", "value": " +28,5826", "accept": None}),
        ("runs/r12/repeat", {"turn": True, "filling": 0.0, "reason": "x"}),
        ("vcf", tank | {"exact_base": "Yes", "volume": "３５ 129 litres", "density": None}),
        ("vcf", tank | {"exact_base": 0, "base": "60 °F", "temperature": "68"}),
    ):
        answer = client.post(f"/api/{path}", json=body)
        assert answer.is_success, answer.text


@pytest.mark.parametrize(
    ("kind", "read"),
    [
        (requests.Name, text.parse_name),
        (requests.Detail, text.parse_optional),
        (requests.Number, text.parse_number),
        (requests.CorrectionPoint, lambda typed, _: text.parse_correction(typed)),
    ],
)
def test_schema_pattern_accepts_exactly_what_the_parser_accepts(kind, read):
    described = Draft202012Validator(TypeAdapter(kind).json_schema())

    @settings(max_examples=150)
    @given(st.text("12.,−=a \t\x1c\x00\x85\xa0\ufeff", max_size=5))
    @example("a" * 200)
    @example("a" * 201)
    @example("a" * 2001)
    @example("1.5 = −,2")
    def agree(typed):
        try:
            read(typed, "It")
        except Refused:
            assert not described.is_valid(typed)
        else:
            assert described.is_valid(typed)

    agree()
