"""A methanol and a gasoil each go from a measurement to a report that both verifiers accept."""

import random
from pathlib import Path

import pytest

from tests.cargo.test_products import FACTOR, add_meter, measure
from tests.checker.forging import verifies

TANKS = """\
tank,certificate,temperature,volume,edition
501,C-000001,28.4C,5000 m3,
502,C-000002,22.0C,8000 m3,
503,C-000002,22.0C,7000 m3,1980
"""


def record_report(cli, tmp_path, sheet, base):
    (tmp_path / "tanks.csv").write_text(sheet)
    options = ("--base", base, "--record", f"B/L {base}", "--temperature-uncertainty", "0.3C")
    return cli("cargo", tmp_path / "tanks.csv", *options, "--json").json


@pytest.fixture
def lab(cli, folder, manual_lab):
    add_meter(cli, folder)
    cli("product", "add", "methanol", *FACTOR)


def test_methanol_and_gasoil_go_from_measurement_to_report(cli, lab, tmp_path, open_checker, pages):
    measure(cli, "M-1", "methanol", "0.7910")
    measure(cli, "G-1", "gas oil", "0.8379", "22.00")
    paths = [cli("certificate", "issue", name, "--json").json["path"] for name in ("M-1", "G-1")]
    report = record_report(cli, tmp_path, TANKS, "15C")
    methanol, gasoil, gasoil_1980 = (tank["tonnes_vacuo"] for tank in report["tanks"])
    assert methanol == pytest.approx(5000 * (0.7910 - 8.4 * 0.00094))
    # The gasoil is at the temperature of its test, so only the rounding of the VCF remains.
    assert gasoil == pytest.approx(8000 * 0.8379, rel=5.1e-6)
    assert gasoil_1980 == pytest.approx(7000 * 0.8379, rel=5.5e-5)

    paths.append(report["path"])
    printed = [" ".join(pages(path)) for path in paths]
    assert "methanol" in printed[0]
    assert all(text in printed[1] for text in ("gasoil", "API MPMS 11.1-2004"))
    assert all(text in printed[2] for text in ("data sheet 7", "11.1-2004", "D1250-80, table 54B"))
    customer = open_checker()
    for pdf in (Path(path).read_bytes() for path in paths):
        assert verifies(pdf)
        assert customer.accepts(pdf)
    cli(
        "product",
        "add",
        "methanol",
        "--correction-factor",
        "0.00092",
        *FACTOR[2:],
        "--replace",
        "x",
    )
    cli("verify")


@pytest.mark.parametrize("base", ["15C", "60F"])
def test_the_checker_agrees_in_every_band_of_the_tables(cli, lab, tmp_path, open_checker, base):
    generator, rows = (
        random.Random(1),
        ["tank,product,density,density_at,temperature,volume,edition"],
    )
    densities = {"crude": [860], "gasoil": [720, 775, 810, 900], "lube oil": [880]}
    for product, kg_m3 in ((name, one) for name in densities for one in densities[name]):
        for edition in ("2004", "1980") if base == "15C" else ("",):
            at, tank = generator.choice(["20C", "60F", base]), generator.choice(["23.37C", "81.3F"])
            rows.append(f"T{len(rows)},{product},{kg_m3}.3 kg/m3,{at},{tank},900 m3,{edition}")
    rows.append("M,methanol,0.7899 g/mL in air,68F,-3.5C,900 m3,")
    report = record_report(cli, tmp_path, "\n".join(rows), base)
    assert any("more than 15 °C" in warning for warning in report["warnings"])
    assert open_checker().accepts(Path(report["path"]).read_bytes())
