"""What `daq` offers is kept for ever. A line here may be added to, and never changed."""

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
RAISED = {
    "InstrumentFault": Exception,
    "Refused": ValueError,
    "ResultWarning": UserWarning,
    "StorageFault": Exception,
}


def signature(function):
    bare = inspect.Parameter.empty
    taken = inspect.signature(function).parameters.values()
    return str(inspect.Signature([each.replace(annotation=bare) for each in taken]))


def public(thing):
    return [name for name in dir(thing) if not name.startswith("_")]


def test_these_are_all_the_names():
    names = sorted([*FUNCTIONS, *METHODS, *RESULTS, *RAISED])
    assert daq.__all__ == public(daq) == daq._api.__all__ == names
    assert not hasattr(daq, "as_path")


def test_the_signatures():
    assert {name: signature(getattr(daq, name)) for name in FUNCTIONS} == FUNCTIONS
    for name, methods in METHODS.items():
        kind = getattr(daq, name)
        assert {each: signature(getattr(kind, each)) for each in public(kind)} == methods


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_is_frozen_and_has_just_these_attributes(name):
    kind, attributes = getattr(daq, name), RESULTS[name].split()
    result = kind(**{each.name: None for each in fields(kind)})
    assert public(result) == sorted(attributes)
    with pytest.raises(FrozenInstanceError):
        setattr(result, attributes[0], 1)


@pytest.mark.parametrize("name", RAISED)
def test_an_error_goes_by_its_public_name_even_between_processes(name):
    kind = getattr(daq, name)
    assert (kind.__module__, kind.__bases__) == ("daq", (RAISED[name],))
    assert repr(pickle.loads(pickle.dumps(kind("why")))) == f"{name}('why')"


def test_the_manual_names_it_all():
    keywords = re.findall(r"(\w+)=", " ".join(FUNCTIONS.values()))
    names = {*daq.__all__, *keywords, *" ".join(RESULTS.values()).split()} - {"folder"}
    assert names - set(re.findall(r"(?:`|import )(\w+)", PAGE)) == set()


def test_nothing_is_loaded_before_it_is_needed():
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
