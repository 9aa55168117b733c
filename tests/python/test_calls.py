"""Tests that the Python API gives the same numbers, errors and warnings as the command."""

import decimal
import json
import shutil
import warnings
from dataclasses import asdict
from decimal import Decimal
from pathlib import Path
from zipfile import ZipFile

import pytest

from daq import (
    InstrumentFault,
    Refused,
    ResultWarning,
    StorageFault,
    open_instrument,
    open_lab,
    vcf,
    verify_certificate,
)
from daq.lab.jsonable import to_jsonable
from drivers import port_sharing
from drivers.sim.server import Simulator
from tests.drivers.fakes import WEIGHT, FakeInstrument, mettler_responder, responder
from tests.operator_actions import TOLUENE, measure, measure_sheet_row, start_determination_run

# A warning that a test does not expect is a false alarm.
pytestmark = pytest.mark.filterwarnings("error::daq.ResultWarning")

DATA = Path(__file__).parents[1] / "data"
TANK = {"temperature": "31.7C", "base": "15C", "volume": "35129L"}
XYLENE = {"product": "p-xylene", **TANK, "density": "0.8646"}
GALLONS = {"product": "p-xylene", "temperature": "88.7F", "base": "60F", "volume": "9280gal"}
KG = pytest.approx(29868.7110626788, rel=1e-14)  # D1555M's example


def flags(keywords):
    pairs = ((f"--{key.replace('_', '-')}", value) for key, value in keywords.items())
    return [flag if value is True else f"{flag}={value}" for flag, value in pairs]


def call_with_warnings(call, *arguments, **keywords):
    """Return a call's result, and check that each warning was issued at the caller's line."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = call(*arguments, **keywords)
    issued = [(str(w.message), w.filename) for w in caught if w.category is ResultWarning]
    assert issued == [(text, __file__) for text in result.warnings]
    return result


def as_json(result):
    return json.loads(json.dumps(asdict(result), default=to_jsonable))


def convert_and_compare(cli, **keywords):
    result = call_with_warnings(vcf, **keywords)
    assert as_json(result).items() <= cli("vcf", *flags(keywords), "--json").json.items()
    return result


def rejection_message(cli, **keywords):
    with pytest.raises(Refused) as raised:
        vcf(**keywords)
    assert (
        str(raised.value)
        == cli("vcf", *flags(keywords), "--json", expect=2).json["error"]["message"]
    )
    return str(raised.value)


@pytest.mark.parametrize(
    ("keywords", "factor", "weight", "unit"),
    [
        (XYLENE, 0.983411909349613, KG, "kg"),
        (XYLENE | {"density": 0.8646, "purity": 99.7}, 0.983411909349613, KG, "kg"),
        (XYLENE | {"density": Decimal("0.8646")}, 0.983411909349613, KG, "kg"),
        (XYLENE | {"density": "864.6 kg/m3"}, 0.983411909349613, KG, "kg"),
        (GALLONS | {"density": "0.8646"}, 0.984143256178277, 65897.4967627663, "lb"),
        (GALLONS | {"edition": "2009"}, 0.98414, pytest.approx(65894, abs=0.5), "lb"),
        (GALLONS, 0.984143256178277, None, None),
        (
            GALLONS
            | {
                "product": "asphalt",
                "temperature": "307F",
                "relative_density": 0.96,
                "volume": "0m3",
            },
            0.9058,
            0,
            "lb",
        ),
    ],
)
def test_worked_examples_of_the_standards(cli, folder, keywords, factor, weight, unit):
    result = convert_and_compare(cli, **keywords)
    assert (result.vcf, result.weight_vacuo, result.weight_unit) == (factor, weight, unit)
    assert not folder.exists()


@pytest.mark.parametrize(
    "keywords",
    [
        XYLENE | {"exact_base": True},
        XYLENE | {"density": "0.8610", "density_at": "20C"},
        XYLENE | {"density": "0.8800"},
        {"product": "p-xylene", **TANK, "density_in_air": 0.8635},
        GALLONS | {"product": "asphalt", "api": 12},
    ],
)
def test_other_keywords_and_warnings_match_the_command(cli, keywords):
    assert bool(convert_and_compare(cli, **keywords).warnings) == (
        keywords.get("density") == "0.8800"
    )


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"volume": 35129}, "no unit"),
        ({"base": 15.0}, "has no unit"),
        ({"volume": "35,129L"}, "could be"),
        ({"density": 864.6}, "cannot be the density"),
        ({"density": float("nan")}, "finite"),
        ({"temperature": "5C"}, "freez"),
        ({"density_in_air": 0.8635}, "only one"),
        ({"purity": 50}, "custom product"),
    ],
)
def test_mistake_is_rejected_with_the_commands_message(cli, mistake, message):
    assert message in rejection_message(cli, **XYLENE | mistake)


@pytest.mark.parametrize(
    "mistake",
    [
        {"density": True},
        {"density": [0.8646]},
        {"base": None},
        {"edition": "2016"},
        {"exact_base": "no"},
        {"lab": ""},
        {"trust": 1},
    ],
)
def test_argument_of_the_wrong_type_is_rejected_by_name(mistake):
    with pytest.raises(Refused, match=f"^{next(iter(mistake))} "):
        vcf(**XYLENE | mistake)


def test_callers_decimal_context_is_neither_used_nor_changed():
    kilograms = FakeInstrument(mettler_responder(b"S S  0.0251234 kg\r\n"))
    with (
        decimal.localcontext(prec=3, rounding=decimal.ROUND_UP, traps=[decimal.Inexact]),
        kilograms,
    ):
        assert vcf(**XYLENE).weight_vacuo == KG
        with open_instrument("mt-sics", kilograms.port) as balance:
            assert balance.read().value == Decimal("25.1234")
        assert decimal.getcontext().prec == 3


def test_sample_matches_the_commands_output(cli, sheet_lab, monkeypatch):
    monkeypatch.chdir(sheet_lab.parent)
    with open_lab("lab") as lab:
        monkeypatch.chdir(DATA)
        result = lab.sample("TK-402")
    assert result.density_20c_g_ml == pytest.approx((0.8668215 + 0.8668182) / 2, abs=2e-7)
    shown = cli("sample", "show", "TK-402", "--json").json
    assert as_json(result).items() <= (shown | shown["result"]).items()
    assert {type(finding.strength) for finding in result.findings} == {str}
    for use in (lambda: lab.sample("TK-402"), lambda: vcf(**XYLENE, lab=lab)):
        with pytest.raises(Refused, match="closed"):
            use()


def test_sample_without_a_valid_result_is_rejected(cli, march_lab):
    with open_lab() as lab:
        cli("sample", "add", "NEW")
        measure(cli, "TWO")
        measure_sheet_row(cli, TOLUENE, "TWO", filled_g="37.0731")
        cli("sample", "add", "TK-402", "--received-on", "2026-03-18")  # after its test
        for name, message in {
            "UNKNOWN": "no sample",
            "NEW": "no finished determination",
            "TWO": "disagree",
            "TK-402": "received",
        }.items():
            with pytest.raises(Refused, match=message) as raised:
                lab.sample(name)
            assert str(raised.value) == rejection_message(cli, sample=name, **TANK)
        measure_sheet_row(cli, TOLUENE, "HEAVY", filled_g="37.9445")
        with pytest.raises(Refused, match="is not possible for toluene"):
            lab.sample("HEAVY")


def test_sample_can_have_no_density_at_20c(cli, sheet_lab):
    with (sheet_lab / "lab.toml").open("a") as settings:
        settings.write('[instruments.meter]\nprotocol = "manual"\n')
    cli("qc", "water", "meter", "--value", "0.99821", "--temperature", "20.00")
    run = cli("measure", "OIL", "--product", "other", "--meter", "meter", "--json").json["run"]
    cli("step", run, "--value", "0.91230", "--temperature", "25.00", "--accept", "as agreed")
    with open_lab() as lab:
        result = call_with_warnings(lab.sample, "OIL")
    assert (result.density_20c_g_ml, result.density_g_ml, result.temperature_c) == (
        None,
        0.9123,
        25,
    )


def test_later_findings_and_withdrawal_affect_every_call(cli, march_lab):
    measure(cli)
    pdf = Path(cli("certificate", "issue", "S-1", "--json").json["path"])
    with open_lab() as lab:
        assert "requires review" not in " ".join(call_with_warnings(lab.sample, "S-1").warnings)
        start_determination_run(cli)
        cli("equipment", "add", "W-50", "--kind", "check-weight", "--nominal-g", "50")
        cli("qc", "check", "W-50", "--value", "50.0009", expect=1)
        assert "requires review" in convert_and_compare(cli, certificate=pdf, **TANK).warnings[0]
        messages = call_with_warnings(lab.sample, "S-1").warnings
        assert messages == convert_and_compare(cli, sample="S-1", **TANK).warnings
        assert all(
            text in " ".join(messages) for text in ("requires review", "is not finished", "+0.9 mg")
        )
    cli("certificate", "withdraw", "C-1", "--reason", "the wrong tank")
    for name in ("C-000001", pdf):
        assert "the wrong tank" in rejection_message(cli, certificate=name, **TANK)
    assert "the wrong tank" in " ".join(call_with_warnings(verify_certificate, pdf).warnings)


def test_opening_a_lab_creates_no_files(folder, manual_lab, tmp_path):
    for call in (open_lab, lambda place: vcf(**XYLENE, lab=place)):
        for place in (tmp_path / "none", folder / "lab.toml"):
            with pytest.raises(Refused, match="no lab in"):
                call(place)
    (bare := tmp_path / "bare").mkdir()
    shutil.copy(folder / "lab.toml", bare)
    with pytest.raises(StorageFault, match="is missing"):
        open_lab(bare)
    assert [path.name for path in bare.iterdir()] == ["lab.toml"]
    assert not (tmp_path / "none").exists()


def unpack_lab(name, folder):
    with ZipFile(DATA / name) as backup:
        backup.extractall(folder)
    key = (folder / "keys" / "signing-key.pem").read_text()
    (public := folder / "lab.pem").write_text(key[key.index("-----BEGIN CERTIFICATE") :])
    return public


def test_lab_of_release_1_0_0_is_read_without_being_changed(cli, folder):
    def files():
        return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}

    trust = unpack_lab("lab-format-0001.zip", folder)
    before = files()
    with open_lab(folder) as lab:
        result = call_with_warnings(lab.sample, "TK-402")
        assert (result.reported_g_ml, result.simulated) == (Decimal("0.8668"), True)
        checked = call_with_warnings(
            verify_certificate, folder / "certificates/C-000002.pdf", trust=trust, lab=lab
        )
        assert (checked.confirmed, checked.certificate.density_g_ml) == (True, Decimal("0.8668"))
        assert "SIMULATED" in " ".join(checked.warnings)
        assert files() == before

        cli("sample", "add", "LATER")
        with pytest.raises(Refused, match="no finished determination"):
            lab.sample("LATER")


def test_verification_is_truthy_only_if_the_file_verifies(cli, sheet_lab, tmp_path):
    pdf = Path(cli("certificate", "issue", "TK-402", "--json").json["path"])
    (ours := tmp_path / "ours.pem").write_text(cli("certificate", "key").out, "utf-16")
    theirs = unpack_lab("lab-format-0002.zip", tmp_path / "theirs")
    for trust in (str(ours), [theirs, str(ours)], tmp_path.glob("*.pem")):
        checked = verify_certificate(str(pdf), trust=trust)
        assert (bool(checked), checked.confirmed) == (True, True)
    stated = cli("verify", pdf, "--json").json["certificate"]
    assert as_json(checked.certificate).items() <= stated.items()

    unconfirmed = call_with_warnings(verify_certificate, pdf)
    assert (unconfirmed.ok, unconfirmed.confirmed) == (True, False)
    assert "not confirmed" in unconfirmed.warnings[0]
    assert "--trust" in unconfirmed.warnings[0]  # the advice is part of the text

    (altered := tmp_path / "altered.pdf").write_bytes(
        pdf.read_bytes().replace(b"Harbour", b"Harbore")
    )
    for file, trust in ((altered, ours), (ours, ours), (pdf, theirs)):
        failed = verify_certificate(file, trust=trust)
        assert (bool(failed), failed.confirmed, failed.certificate) == (False, False, None)
        printed = cli("verify", file, "--trust", trust, "--json", expect=1).json
        assert list(failed.problems) == printed["problems"]
    for file, trust in ((tmp_path / "none.pdf", ours), (pdf, "none.pem"), (pdf, []), (pdf, "")):
        with pytest.raises(Refused):
            verify_certificate(file, trust=trust)


def test_quantity_report_verifies_but_is_not_a_certificate(cli, tmp_path):
    trust = unpack_lab("lab-format-0002.zip", tmp_path / "theirs")
    report = tmp_path / "theirs" / "reports" / "Q-000001.pdf"
    checked = call_with_warnings(verify_certificate, report, trust=trust)
    assert (checked.ok, checked.confirmed, checked.certificate) == (True, True, None)
    assert "SIMULATED" in " ".join(checked.warnings)
    rejection_message(cli, certificate=report, **TANK)


def test_balance_returns_the_first_stable_reading_in_grams(cli):
    in_mg = b"S S    25123.4 mg\r\n"
    with FakeInstrument(mettler_responder(b"S D    24900.0 mg\r\n", in_mg)) as fake:
        with open_instrument("mt-sics", fake.port, baud=2400, framing="7E1") as balance:
            reading = balance.read()
        with pytest.raises(Refused, match="closed"):
            balance.read()
        balance.close()
        printed = cli("read", "--protocol", "mt-sics", "--port", fake.port, "--json").json
    assert (reading.value, reading.unit, as_json(reading)) == (Decimal("25.1234"), "g", printed)


@pytest.mark.parametrize(
    ("reply", "message"), [(b"S D    25.1234 g\r\n", "unstable"), (b"S +\r\n", "overloaded")]
)
def test_unstable_or_overloaded_balance_raises_instrument_fault(reply, message):
    with (
        FakeInstrument(mettler_responder(reply)) as fake,
        open_instrument("mt-sics", fake.port, timeout=0.5) as balance,
        pytest.raises(InstrumentFault, match=message),
    ):
        balance.read()


@pytest.mark.parametrize(
    ("protocol", "value", "unit", "expected_warnings"),
    [
        ("fluke-150x", "20.012", "C", ["SIMULATED"]),
        ("anton-paar-dma", "0.866840", "g/mL", ["SIMULATED", "not a result"]),
    ],
)
def test_simulated_and_live_readings_issue_warnings(protocol, value, unit, expected_warnings):
    with (
        Simulator(protocol, Decimal(value)) as simulator,
        open_instrument(protocol, simulator.port) as instrument,
        pytest.warns(ResultWarning) as caught,
    ):
        reading = instrument.read()
    assert (reading.value, reading.unit, reading.stable) == (Decimal(value), unit, unit == "C")
    assert all(
        message in str(warning.message)
        for message, warning in zip(expected_warnings, caught, strict=True)
    )


def test_profile_can_be_selected_by_its_path():
    profile = DATA.parents[1] / "config" / "profiles" / "example.toml"
    replies = responder("W", b"W    25.1234 g  S\r\n", others={"ID": b"ID X1,77\r\n"})
    with FakeInstrument(replies) as fake, open_instrument(profile, fake.port) as balance:
        assert balance.read().value == Decimal("25.1234")


def test_port_held_by_the_server_raises_a_fault_that_names_the_server(monkeypatch):
    monkeypatch.setattr(port_sharing, "WAIT_S", 0.1)
    with FakeInstrument(mettler_responder(WEIGHT)) as fake:
        keeper = port_sharing.PortLock(fake.port, "`pycnolab serve`")
        with keeper.holding():
            pass
        with pytest.raises(InstrumentFault, match="in use by `pycnolab serve`"):
            open_instrument("mt-sics", fake.port)
        keeper.release()
        with open_instrument("mt-sics", fake.port):
            assert keeper.is_requested()
        assert not keeper.is_requested()
        with keeper.holding():
            keeper.release_and_clean_up()


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"protocol": "mtsics"}, "Did you mean mt-sics"),
        ({"protocol": "manual"}, "cannot read them from a port"),
        ({"protocol": None}, "protocol"),
        ({"port": 3}, "port"),
        ({"framing": "9X1"}, "8N1"),
        ({"baud": 3}, "baud"),
        ({"mode": "poll"}, "print-key"),
        ({"channel": "B"}, "no channel"),
        ({"timeout": "5"}, "seconds"),
    ],
)
def test_invalid_instrument_settings_are_rejected(tmp_path, mistake, message):
    with pytest.raises(Refused, match=message):
        open_instrument(**{"protocol": "mt-sics", "port": tmp_path / "none"} | mistake)
