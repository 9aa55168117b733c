"""Tests of the public Python interface. These tables may be extended, but never changed."""

import inspect
import pickle
import re
import subprocess
import sys
from dataclasses import FrozenInstanceError, fields
from pathlib import Path

import pytest

import daq
import daq._api

PAGE = (Path(__file__).parents[2] / "docs" / "python.md").read_text("utf-8")
FUNCTIONS = {
    "open_instrument": "(protocol, port, *, baud=None, framing=None, mode='request', "
    "channel=None, timeout=None)",
    "open_lab": "(folder=None)",
    "vcf": "(*, temperature, base, product=None, volume=None, density=None, density_in_air=None, "
    "density_at=None, relative_density=None, api=None, purity=None, edition=None, "
    "exact_base=False, sample=None, certificate=None, trust=None, lab=None)",
    "verify_certificate": "(file, *, trust=None, lab=None)",
}
METHODS = {
    "Instrument": {"close": "(self)", "read": "(self)"},
    "Lab": {"close": "(self)", "sample": "(self, name)"},
}
RESULTS = {
    "Certificate": "number sample product temperature_c density_g_ml density_20c_g_ml "
    "expanded_uncertainty_g_ml simulated traceable",
    "Conversion": "standard product vcf volume_base volume_unit density_vacuo_g_ml "
    "density_air_g_ml weight_vacuo weight_air weight_unit notes warnings",
    "Finding": "code strength message",
    "Reading": "value unit stable source raw",
    "Sample": "sample product method temperature_c density_g_ml density_20c_g_ml reported_g_ml "
    "expanded_uncertainty_g_ml simulated traceable warnings findings",
    "Verification": "ok confirmed problems warnings certificate",
}
EXCEPTIONS = {
    "InstrumentFault": Exception,
    "Refused": ValueError,
    "ResultWarning": UserWarning,
    "StorageFault": Exception,
}


def signature(function):
    empty = inspect.Parameter.empty
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([parameter.replace(annotation=empty) for parameter in parameters]))


def public_names(value):
    return [name for name in dir(value) if not name.startswith("_")]


def test_package_exports_exactly_the_public_names():
    names = sorted([*FUNCTIONS, *METHODS, *RESULTS, *EXCEPTIONS])
    assert daq.__all__ == public_names(daq) == daq._api.__all__ == names
    assert not hasattr(daq, "as_path")


def test_signatures_are_unchanged():
    assert {name: signature(getattr(daq, name)) for name in FUNCTIONS} == FUNCTIONS
    for name, methods in METHODS.items():
        cls = getattr(daq, name)
        assert {method: signature(getattr(cls, method)) for method in public_names(cls)} == methods


@pytest.mark.parametrize("name", RESULTS)
def test_result_is_frozen_and_has_exactly_the_released_attributes(name):
    cls, attributes = getattr(daq, name), RESULTS[name].split()
    result = cls(**{field.name: None for field in fields(cls)})
    assert public_names(result) == sorted(attributes)
    with pytest.raises(FrozenInstanceError):
        setattr(result, attributes[0], 1)


@pytest.mark.parametrize("name", EXCEPTIONS)
def test_error_keeps_its_public_name_when_pickled(name):
    cls = getattr(daq, name)
    assert (cls.__module__, cls.__bases__) == ("daq", (EXCEPTIONS[name],))
    assert repr(pickle.loads(pickle.dumps(cls("why")))) == f"{name}('why')"


def test_manual_mentions_every_public_name():
    keywords = re.findall(r"(\w+)=", " ".join(FUNCTIONS.values()))
    names = {*daq.__all__, *keywords, *" ".join(RESULTS.values()).split()} - {"folder"}
    assert names - set(re.findall(r"(?:`|import )(\w+)", PAGE)) == set()


def test_slow_modules_are_imported_only_when_needed():
    script = """
import sys
before = set(sys.modules)
import daq
assert set(sys.modules) - before == {"daq"}
from daq.cli.main import main
main(["--help"])
assert "daq._api" not in sys.modules
from daq import *
vcf(product="PX", temperature="31.7C", base="15C", volume="35129L", density="0.8646")
slow = {"sqlalchemy", "sqlite3", "pydantic", "rich", "numpy", "cryptography", "serial"}
assert not slow & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True, stdout=subprocess.DEVNULL)
