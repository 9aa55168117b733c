"""The Python API gives no number that the command refuses, and loses none of its warnings."""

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
from drivers import handover
from drivers.sim.server import Simulator
from tests.drivers.fakes import WEIGHT, Fake, answering, mettler
from tests.hands import TOLUENE, determine, measure, start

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


def warned(call, *arguments, **keywords):
    """The result, whose every warning must also have been given at the caller's line."""
    with warnings.catch_warnings(record=True, action="always") as given:
        result = call(*arguments, **keywords)
    ours = [(str(w.message), w.filename) for w in given if w.category is ResultWarning]
    assert ours == [(each, __file__) for each in result.warnings]
    return result


def as_json(result):
    return json.loads(json.dumps(asdict(result), default=to_jsonable))


def converted(cli, **keywords):
    result = warned(vcf, **keywords)
    assert as_json(result).items() <= cli("vcf", *flags(keywords), "--json").json.items()
    return result


def refusal(cli, **keywords):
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
def test_the_standards_worked_examples(cli, folder, keywords, factor, weight, unit):
    found = converted(cli, **keywords)
    assert (found.vcf, found.weight_vacuo, found.weight_unit) == (factor, weight, unit)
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
def test_every_other_keyword_and_a_doubt_are_as_the_commands(cli, keywords):
    assert bool(converted(cli, **keywords).warnings) == (keywords.get("density") == "0.8800")


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        ({"volume": 35129}, "no unit"),
        ({"base": 15.0}, "no scale"),
        ({"volume": "35,129L"}, "could be"),
        ({"density": 864.6}, "cannot be the density"),
        ({"density": float("nan")}, "finite"),
        ({"temperature": "5C"}, "freez"),
        ({"density_in_air": 0.8635}, "only one"),
        ({"purity": 50}, "custom product"),
    ],
)
def test_a_slip_is_refused_as_by_the_command(cli, slip, words):
    assert words in refusal(cli, **XYLENE | slip)


@pytest.mark.parametrize(
    "slip",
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
def test_what_no_flag_could_hold_is_refused_by_its_name(slip):
    with pytest.raises(Refused, match=f"^{next(iter(slip))} "):
        vcf(**XYLENE | slip)


def test_a_scripts_decimal_context_changes_no_number_and_is_left_alone():
    kilograms = Fake(mettler(b"S S  0.0251234 kg\r\n"))
    with (
        decimal.localcontext(prec=3, rounding=decimal.ROUND_UP, traps=[decimal.Inexact]),
        kilograms,
    ):
        assert vcf(**XYLENE).weight_vacuo == KG
        with open_instrument("mt-sics", kilograms.port) as balance:
            assert balance.read().value == Decimal("25.1234")
        assert decimal.getcontext().prec == 3


def test_a_sample_is_as_the_command_shows_it(cli, sheet_lab, monkeypatch):
    monkeypatch.chdir(sheet_lab.parent)
    with open_lab("lab") as lab:
        monkeypatch.chdir(DATA)
        found = lab.sample("TK-402")
    assert found.density_20c_g_ml == pytest.approx((0.8668215 + 0.8668182) / 2, abs=2e-7)
    shown = cli("sample", "show", "TK-402", "--json").json
    assert as_json(found).items() <= (shown | shown["result"]).items()
    assert {type(each.strength) for each in found.findings} == {str}
    for use in (lambda: lab.sample("TK-402"), lambda: vcf(**XYLENE, lab=lab)):
        with pytest.raises(Refused, match="closed"):
            use()


def test_a_sample_with_no_sound_result_gives_no_number(cli, march_lab):
    with open_lab() as lab:
        cli("sample", "add", "NEW")
        measure(cli, "TWO")
        determine(cli, TOLUENE, "TWO", filled_g="37.0731")
        cli("sample", "add", "TK-402", "--received-on", "2026-03-18")  # after its test
        for name, words in {
            "UNKNOWN": "no sample",
            "NEW": "no finished determination",
            "TWO": "disagree",
            "TK-402": "received",
        }.items():
            with pytest.raises(Refused, match=words) as raised:
                lab.sample(name)
            assert str(raised.value) == refusal(cli, sample=name, **TANK)
        determine(cli, TOLUENE, "HEAVY", filled_g="37.9445")
        with pytest.raises(Refused, match="No toluene has a density of"):
            lab.sample("HEAVY")


def test_a_sample_with_no_density_at_20c(cli, sheet_lab):
    with (sheet_lab / "lab.toml").open("a") as settings:
        settings.write('[instruments.meter]\nprotocol = "manual"\n')
    cli("qc", "water", "meter", "--value", "0.99821", "--temperature", "20.00")
    run = cli("measure", "OIL", "--product", "other", "--meter", "meter", "--json").json["run"]
    cli("step", run, "--value", "0.91230", "--temperature", "25.00", "--accept", "as agreed")
    with open_lab() as lab:
        found = warned(lab.sample, "OIL")
    assert (found.density_20c_g_ml, found.density_g_ml, found.temperature_c) == (None, 0.9123, 25)


def test_what_comes_to_light_reaches_every_call(cli, march_lab):
    measure(cli)
    pdf = Path(cli("certificate", "issue", "S-1", "--json").json["path"])
    with open_lab() as lab:
        assert "questioned" not in " ".join(warned(lab.sample, "S-1").warnings)
        start(cli)
        cli("equipment", "add", "W-50", "--kind", "check-weight", "--nominal-g", "50")
        cli("qc", "check", "W-50", "--value", "50.0009", expect=1)
        assert "QUESTIONED" in converted(cli, certificate=pdf, **TANK).warnings[0]
        doubts = warned(lab.sample, "S-1").warnings
        assert doubts == converted(cli, sample="S-1", **TANK).warnings
        assert all(each in " ".join(doubts) for each in ("questioned", "still open", "+0.9 mg"))
    cli("certificate", "withdraw", "C-1", "--reason", "the wrong tank")
    for name in ("C-000001", pdf):
        assert "the wrong tank" in refusal(cli, certificate=name, **TANK)
    assert "the wrong tank" in " ".join(warned(verify_certificate, pdf).warnings)


def test_no_lab_is_made(folder, manual_lab, tmp_path):
    for call in (open_lab, lambda place: vcf(**XYLENE, lab=place)):
        for place in (tmp_path / "none", folder / "lab.toml"):
            with pytest.raises(Refused, match="no lab in"):
                call(place)
    (bare := tmp_path / "bare").mkdir()
    shutil.copy(folder / "lab.toml", bare)
    with pytest.raises(StorageFault, match="is missing"):
        open_lab(bare)
    assert [each.name for each in bare.iterdir()] == ["lab.toml"]
    assert not (tmp_path / "none").exists()


def unpacked(name, folder):
    with ZipFile(DATA / name) as backup:
        backup.extractall(folder)
    key = (folder / "keys" / "signing-key.pem").read_text()
    (public := folder / "lab.pem").write_text(key[key.index("-----BEGIN CERTIFICATE") :])
    return public


def test_a_lab_of_the_first_release_is_read_and_left_as_it_was(cli, folder):
    def files():
        return {each: each.read_bytes() for each in folder.rglob("*") if each.is_file()}

    trust = unpacked("lab-format-0001.zip", folder)
    before = files()
    with open_lab(folder) as lab:
        found = warned(lab.sample, "TK-402")
        assert (found.reported_g_ml, found.simulated) == (Decimal("0.8668"), True)
        checked = warned(
            verify_certificate, folder / "certificates/C-000002.pdf", trust=trust, lab=lab
        )
        assert (checked.confirmed, checked.certificate.density_g_ml) == (True, Decimal("0.8668"))
        assert "SIMULATED" in " ".join(checked.warnings)
        assert files() == before

        cli("sample", "add", "LATER")
        with pytest.raises(Refused, match="no finished determination"):
            lab.sample("LATER")


def test_a_file_is_true_only_if_it_verifies(cli, sheet_lab, tmp_path):
    pdf = Path(cli("certificate", "issue", "TK-402", "--json").json["path"])
    (ours := tmp_path / "ours.pem").write_text(cli("certificate", "key").out, "utf-16")
    theirs = unpacked("lab-format-0002.zip", tmp_path / "theirs")
    for trust in (str(ours), [theirs, str(ours)], tmp_path.glob("*.pem")):
        checked = verify_certificate(str(pdf), trust=trust)
        assert (bool(checked), checked.confirmed) == (True, True)
    stated = cli("verify", pdf, "--json").json["certificate"]
    assert as_json(checked.certificate).items() <= stated.items()

    anyones = warned(verify_certificate, pdf)
    assert (anyones.ok, anyones.confirmed) == (True, False)
    assert "not confirmed" in anyones.warnings[0]

    (altered := tmp_path / "altered.pdf").write_bytes(
        pdf.read_bytes().replace(b"Harbour", b"Harbore")
    )
    for file, trust in ((altered, ours), (ours, ours), (pdf, theirs)):
        failed = verify_certificate(file, trust=trust)
        assert (bool(failed), failed.confirmed, failed.certificate) == (False, False, None)
        told = cli("verify", file, "--trust", trust, "--json", expect=1).json
        assert list(failed.problems) == told["problems"]
    for file, trust in ((tmp_path / "none.pdf", ours), (pdf, "none.pem"), (pdf, []), (pdf, "")):
        with pytest.raises(Refused):
            verify_certificate(file, trust=trust)


def test_a_quantity_report_verifies_and_is_no_certificate(cli, tmp_path):
    trust = unpacked("lab-format-0002.zip", tmp_path / "theirs")
    report = tmp_path / "theirs" / "reports" / "Q-000001.pdf"
    checked = warned(verify_certificate, report, trust=trust)
    assert (checked.ok, checked.confirmed, checked.certificate) == (True, True, None)
    assert "SIMULATED" in " ".join(checked.warnings)
    refusal(cli, certificate=report, **TANK)


def test_a_balance_gives_grams_once_it_is_stable(cli):
    in_mg = b"S S    25123.4 mg\r\n"
    with Fake(mettler(b"S D    24900.0 mg\r\n", in_mg)) as fake:
        with open_instrument("mt-sics", fake.port, baud=2400, framing="7E1") as balance:
            reading = balance.read()
        with pytest.raises(Refused, match="closed"):
            balance.read()
        balance.close()
        told = cli("read", "--protocol", "mt-sics", "--port", fake.port, "--json").json
    assert (reading.value, reading.unit, as_json(reading)) == (Decimal("25.1234"), "g", told)


@pytest.mark.parametrize(
    ("reply", "words"), [(b"S D    25.1234 g\r\n", "unstable"), (b"S +\r\n", "overloaded")]
)
def test_no_stable_reading_is_a_fault(reply, words):
    with (
        Fake(mettler(reply)) as fake,
        open_instrument("mt-sics", fake.port, timeout=0.5) as balance,
        pytest.raises(InstrumentFault, match=words),
    ):
        balance.read()


@pytest.mark.parametrize(
    ("protocol", "value", "unit", "doubts"),
    [
        ("fluke-150x", "20.012", "C", ["SIMULATED"]),
        ("anton-paar-dma", "0.866840", "g/mL", ["SIMULATED", "not a result"]),
    ],
)
def test_a_reading_says_what_it_is(protocol, value, unit, doubts):
    with (
        Simulator(protocol, Decimal(value)) as simulator,
        open_instrument(protocol, simulator.port) as instrument,
        pytest.warns(ResultWarning) as given,
    ):
        reading = instrument.read()
    assert (reading.value, reading.unit, reading.stable) == (Decimal(value), unit, unit == "C")
    assert all(words in str(each.message) for words, each in zip(doubts, given, strict=True))


def test_a_profile_is_named_by_its_path():
    profile = DATA.parents[1] / "config" / "profiles" / "example.toml"
    replies = answering("W", b"W    25.1234 g  S\r\n", others={"ID": b"ID X1,77\r\n"})
    with Fake(replies) as fake, open_instrument(profile, fake.port) as balance:
        assert balance.read().value == Decimal("25.1234")


def test_a_port_that_the_server_keeps_is_a_fault_that_names_it(monkeypatch):
    monkeypatch.setattr(handover, "WAIT_S", 0.1)
    with Fake(mettler(WEIGHT)) as fake:
        keeper = handover.Keeper(fake.port, "`pycnolab serve`")
        with keeper.holding():
            pass
        with pytest.raises(InstrumentFault, match="in use by `pycnolab serve`"):
            open_instrument("mt-sics", fake.port)
        keeper.let_go()
        with open_instrument("mt-sics", fake.port):
            assert keeper.is_wanted()
        assert not keeper.is_wanted()
        with keeper.holding():
            keeper.resign()


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        ({"protocol": "mtsics"}, "Did you mean mt-sics"),
        ({"protocol": "manual"}, "no port"),
        ({"protocol": None}, "protocol"),
        ({"port": 3}, "port"),
        ({"framing": "9X1"}, "8N1"),
        ({"baud": 3}, "baud"),
        ({"mode": "poll"}, "print-key"),
        ({"channel": "B"}, "no channel"),
        ({"timeout": "5"}, "seconds"),
    ],
)
def test_bad_settings_are_refused(tmp_path, slip, words):
    with pytest.raises(Refused, match=words):
        open_instrument(**{"protocol": "mt-sics", "port": tmp_path / "none"} | slip)
