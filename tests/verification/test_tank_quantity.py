"""Both verifiers group tanks by the same names, and each method version keeps its rounding."""

import sys
import unicodedata

import pytest

from daq.checker.page import build_checker, bundle_script
from daq.lab.folder import Lab
from daq.methods.vcf.quantity import tank_key
from tests.verification.test_vectors import load
from tests.web.conftest import browser as browser


@pytest.mark.parametrize(
    ("version", "factors"),
    # (1 + 0.00001116 × (t − 15))², with 24.5 and −2.5 °C rounded to 24 and −2, or to 25 and −3.
    [(1, [1.00020, 1.00020, 0.99962]), (2, [1.00022, 1.00022, 0.99960])],
)
def test_the_vectors_state_the_rounding_of_their_version(version, factors):
    tanks = load(f"documents/half-degree-{version}")["content"]["tanks"]
    assert [tank["shell_factor"] for tank in tanks] == factors


def test_both_verifiers_treat_the_same_characters_as_equal(browser, folder):
    with Lab.create(folder, "analyst") as lab:
        (folder / "checker.html").write_bytes(build_checker(lab).html)
    characters = map(chr, range(sys.maxunicode + 1))
    names = [one for one in characters if unicodedata.category(one) not in ("Cn", "Co", "Cs", "Lo")]
    names += sorted({*map(tank_key, names)} - {*names})
    script = f"""(names) => {{
      {bundle_script("verify.js")};
      return names.map(modules["methods/quantity.js"].tankKey);
    }}"""
    with browser.new_page() as page:
        page.goto((folder / "checker.html").as_uri())
        in_checker = page.evaluate(script, names)
    pairs = set(zip(map(tank_key, names), in_checker, strict=True))
    assert len(pairs) == len({first for first, _ in pairs}) == len({second for _, second in pairs})
