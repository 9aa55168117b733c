"""Importing a density meter's results: its columns, repeated exports, checks and certificates."""

from datetime import timedelta
from pathlib import Path

import pytest

from tests.checker.conftest import browser as browser
from tests.checker.conftest import open_checker as open_checker
from tests.drivers.fakes import FakeInstrument, responder
from tests.drivers.test_meter_profiles import RECORD, TEXT
from tests.operator_actions import certify, edit_settings
from tests.procedures.conftest import hands as hands

HEADER = "date,time,meter,sample,product,density,temperature"
FIRST = "2026-03-18,09:10:11,meter,S,toluene,0.86686,20.00"
SECOND = FIRST.replace("09:10:11", "09:14:40")
# The columns of an Anton Paar DMA 35, as public programs read them. The values are invented.
DMA_35 = (
    "MeasNo;Date;Time;Method;Sample ID;Measured Parameter 1;Value;Unit;Offset;Alpha;"
    "Measured Parameter 2;Value;Unit;Alpha;Temperature;Unit;State",
    "1;18.03.2026;08:00:02;WaterCheck;;Density;998,2;kg/m³;0;;SG;1,0000;;;68,0;°F;valid",
    "2;18.03.2026;09:10:11;Density;S;Density;866,9;kg/m³;0;;SG;0,8685;;;68,0;°F;valid",
    "3;18.03.2026;09:14:40;Density;S;Density;860,1;kg/m³;0;;SG;0,8616;;;68,0;°F;invalid",
)
DMA_35_FLAGS = ("--meter", "meter", "--product", "toluene")


@pytest.fixture
def load(cli, clock, hands, tmp_path):
    """Import rows in a lab whose meter passed a water check today."""
    hands.water()

    def run(*rows, header=HEADER, flags=(), expect=0):
        (tmp_path / "meter.csv").write_text("\n".join([header, *rows]), "utf-8")
        report = cli("import", tmp_path / "meter.csv", "--json", *flags, expect=expect).json
        return report["error"]["message"] if expect else report

    return run


def counts(report):
    return report["rows_new"], report["rows_already_stored"]


def test_imported_results_are_corrected_and_both_verifiers_accept_their_certificate(
    cli, hands, load, open_checker
):
    certify(cli, "meter", "M-1", "2026-01-12", "0.7000=0.00006", "1.0000=0.00006")
    hands.water("0.99815")
    results = load(FIRST, SECOND)["determinations"]
    assert [result["density_g_ml"] for result in results] == pytest.approx([0.86692] * 2)
    assert hands.own_findings("S") == set()
    issued = cli("certificate", "issue", "S", "--json").json
    assert (issued["density_g_ml"], issued["deviations"]) == ("0.8669", [])
    cli("verify", issued["path"]), cli("verify")
    assert open_checker().accepts(Path(issued["path"]).read_bytes())
    assert "meter.csv" in cli("trace", "C-1").out


def test_both_verifiers_accept_a_result_from_a_meter_with_a_profile(
    cli, hands, folder, open_checker
):
    (folder / "meter.toml").write_text(f'request = "D"\n{TEXT}', "utf-8")
    with FakeInstrument(responder("D", RECORD.replace(b"0.8669", b"0.9982"))) as fake:
        table = "[instruments.meter]\nprotocol = "
        edit_settings(folder, f'{table}"manual"', f'{table}"meter.toml"\nport = "{fake.port}"')
        cli("step", cli("qc", "water", "meter", "--json").json["run"])
        fake.respond = responder("D", RECORD)
        cli("step", hands.start("S", "toluene", "--meter", "meter")["run"])
    issued = cli("certificate", "issue", "S", "--json").json
    assert (issued["density_g_ml"], issued["temperature_c"]) == ("0.8669", "20.00")
    cli("verify", issued["path"]), cli("verify")
    assert open_checker().accepts(Path(issued["path"]).read_bytes())


def test_the_export_of_a_dma_35_is_read_only_from_its_density_column(load):
    header, *rows = DMA_35
    unclear = load(*rows, header=header, expect=2)
    assert ("--meter" in unclear, "--product" in unclear, "density=G" in unclear) == (True,) * 3
    gravity = load(*rows, header=header, flags=(*DMA_35_FLAGS, "--column", "density=L"), expect=2)
    assert "'SG', and not the density" in gravity

    report = load(*rows, header=header, flags=(*DMA_35_FLAGS, "--column", "density=G"))
    (result,) = report["determinations"]
    assert (result["reading"], result["temperature_c"]) == ("0.8669", 20)
    assert [note[:19] for note in report["notes"]] == ["Not imported: row 2", "Not imported: row 4"]


def test_overlapping_and_saved_again_exports_count_each_result_once(load):
    assert counts(load(FIRST)) == (1, 0)
    assert counts(load(SECOND)) == (1, 0)  # the same values at another time
    assert counts(load(SECOND, FIRST)) == (0, 2)
    resaved = "18/03/2026 9:14 AM,meter,S,Toluene,866.86 kg/m3,20"
    without_time = HEADER.replace("time,", "")
    assert counts(load(resaved, header=without_time)) == (0, 1)
    assert counts(load(FIRST.replace("09:10:11,", ""), header=without_time)) == (0, 1)
    assert "repeats the result in row 2" in load(FIRST, FIRST, expect=2)


def test_a_changed_result_is_stored_only_after_the_first_is_invalidated_or_corrected(cli, load):
    cli("equipment", "add", "M-2", "--kind", "meter")
    run = load(FIRST)["determinations"][0]["run"]
    for change in (("686", "696"), (",S,", ",T,"), ("meter", "M-2"), ("-18", "-17")):
        assert f"changed copy of {run}" in load(FIRST.replace(*change), expect=2)
    cli("correct", run, "--value", "0.86696", "--reason", "misread")
    assert counts(load(FIRST)) == counts(load(FIRST.replace("686", "696"))) == (0, 1)
    cli("withdraw", run, "--reason", "wrong sample")
    assert "remain invalidated" in load(FIRST)["notes"][0]
    assert counts(load(FIRST.replace(",S,", ",T,"))) == (1, 0)
    cli("verify")


def test_a_result_that_was_entered_at_the_bench_is_not_imported_again(hands, load):
    run = hands.meter("S", "toluene", "0.8669")["run"]
    report = load(FIRST, SECOND)
    assert counts(report) == (1, 1)
    assert run in report["notes"][0]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("density", "density in air", "in vacuo"),
        ("density", "density at 15 °C", "cell temperature"),
        ("0.86686", "0.867", "0.0001 g/mL"),
        ("0.86686", "866.8600", "kg/m³"),
        (",meter,S", ",DMA,S", "No meter is named"),
        ("09:10:11", "morning", "time of day"),
        ("sample", "remark", "No row has a sample ID"),
        ("2026", "2027", "future"),
    ],
)
def test_a_row_that_could_give_a_wrong_density_is_rejected(load, old, new, cause):
    assert cause in load(FIRST.replace(old, new), header=HEADER.replace(old, new), expect=2)


def test_water_checks_apply_by_the_date_of_the_result(clock, hands, load):
    clock.shift(timedelta(days=2))
    hands.water("0.99861", expect=1)
    clock.shift(timedelta(days=2))
    hands.water()
    days = (10, 19, 21, 22)
    load(*(FIRST.replace("-18", f"-{day}").replace(",S,", f",S{day},") for day in days))
    failed = {"water-check-failed"}
    assert [hands.own_findings(f"S{day}") for day in days] == [
        *({"meter-unchecked"}, failed, failed, set())
    ]
