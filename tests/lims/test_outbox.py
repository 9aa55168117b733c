"""The files in the LIMS folder, read in the way that a LIMS reads them."""

import csv
import errno
import io
import re
import time
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path
from unittest.mock import Mock

import pytest

from daq.commands import with_commands
from daq.documents.certificates.register import CERTIFICATES
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.lab.lims_settings import LimsSettings
from daq.lab.settings_file import load_settings, parse_settings
from daq.lims import file_layouts, outbox, senaite
from db.schema import CertificateRow, ChangeRow
from tests.operator_actions import follow_advice, measure
from tests.web.serving import hidden


class Senaite:
    """A model of SENAITE's folder watcher and 2-Dimensional-CSV importer, from published rules."""

    def __init__(self, folder):
        self.folder, self.results, self.imported = folder, {}, set()

    def import_new_files(self):
        for path in sorted(self.folder.iterdir()):
            if not (path.name.startswith(".") or path.name in self.imported):
                self.imported.add(path.name)
                for key, value in parse_as_senaite(path.read_bytes()).items():
                    self.results.setdefault(key, value)
        return self.results


def parse_as_senaite(content):
    keywords, results = None, {}
    for cells in (line.split(",") for line in content.decode().splitlines()):
        if keywords is None:
            if cells[-1].strip() == "end":
                keywords = [re.sub(r"[^\w+.-]", "", cell) for cell in cells[1:-1]]
        elif cells[0] != "end":
            for keyword, text in zip(keywords, cells[1:-1], strict=True):
                is_zero = text == "ND" or text.startswith("-")
                results[cells[0], keyword] = 0.0 if is_zero else float(text)
    assert keywords
    return results


def configure_outbox(folder, outbox, more=""):
    settings = (folder / "lab.toml").read_text("utf-8").partition("\n[lims]")[0]
    (folder / "lab.toml").write_text(f"{settings}\n[lims]\noutbox = '{outbox}'\n{more}", "utf-8")


def rows_in(folder):
    files = sorted(folder.glob("[!.]*"))
    return [row for path in files for row in csv.DictReader(path.read_text("utf-8").splitlines())]


def file_summaries(folder):
    return [(row["certificate"][-1], row["state"], row["density"]) for row in rows_in(folder)]


@pytest.fixture
def share(tmp_path):
    (tmp_path / "share").mkdir()
    return tmp_path / "share"


@pytest.fixture
def issued(cli, march_lab, build, built):
    """A lab with certificate C-1 (sample S-1, run R-12), and no LIMS folder yet."""

    def work():
        measure(cli)
        cli("certificate", "issue", "S-1")
        built["its keys"] = {path.name: path.read_bytes() for path in keys.iterdir()}

    keys = march_lab / "keys"
    build("one issued", work)
    keys.mkdir(exist_ok=True)
    for name, content in built["its keys"].items():
        (keys / name).write_bytes(content)
    return march_lab


def test_each_change_after_the_folder_is_configured_has_one_file(cli, issued, share):
    configure_outbox(issued, share)
    cli("certificate", "issue", "TK-402")
    (row,) = rows_in(share)
    stated = cli("certificate", "show", "C-2", "--json").json
    assert (row["sample"], row["unit"], row["temperature_c"]) == ("TK-402", "g/mL", "20")
    assert row["uncertainty"] == stated["expanded_uncertainty_g_ml"]
    cli("withdraw", "R-12", "--reason", "=the wrong bottle", "--json")
    cli("reinstate", "R-12", "--reason", "the right one")
    cli("certificate", "amend", "C-1", "--reason", "=2+2")
    cli("status")
    assert file_summaries(share) == [
        *(("1", "suspended", ""), ("1", "valid", "0.8668"), ("1", "superseded", "")),
        *(("2", "valid", "0.8668"), ("3", "valid", "0.8668")),
    ]
    assert [rows_in(share)[-1][key] for key in ("supersedes", "reason")] == ["C-000001", "'=2+2"]
    assert len(list(share.iterdir())) == 5
    assert cli("verify", "--json").json["ok"]


def test_a_reconnected_folder_gets_no_result_that_has_become_invalid(cli, issued, tmp_path):
    configure_outbox(issued, share := tmp_path / "share", 'layout = "senaite"')
    assert "could not be written" in cli("certificate", "issue", "TK-402").err
    cli("certificate", "withdraw", "C-2", "--reason", "the wrong tank, end")
    assert not share.exists()
    (advice,) = (item for item in cli("status", "--json").json["next"] if item["about"] == "lims")
    assert "The folder was not found" in cli(*advice["command"].split()[1:], expect=4).err
    share.mkdir()
    cli("runs")
    lims = Senaite(share)
    assert (lims.import_new_files(), len(lims.imported)) == ({}, 2)
    assert "could not be written" not in cli("status").out


def test_a_file_requested_while_the_folder_is_missing_is_not_queued(cli, issued, share):
    configure_outbox(issued, share)
    cli("status")
    share.rmdir()
    share.write_text("")
    error = cli("lims", "write", "C-1", expect=4).err
    assert "The path is a file. Request the file of C-000001 again" in error
    cli("certificate", "issue", "TK-402")
    assert "Request these files again" in cli("lims", "write", "C-1", expect=4).err
    share.unlink()
    share.mkdir()
    cli("lims", "write", "C-1")
    assert file_summaries(share) == [("1", "valid", "0.8668"), ("2", "valid", "0.8668")]


def test_senaite_gets_a_corrected_result_by_following_the_advice(cli, issued, share):
    configure_outbox(issued, share, 'layout = "senaite"')
    lims, density = Senaite(share), ("S-1", "Density20")
    cli("lims", "write", "C-1")
    expanded = cli("certificate", "show", "C-1", "--json").json["expanded_uncertainty_g_ml"]
    assert lims.import_new_files() == {density: 0.8668, ("S-1", "DensityU"): float(expanded)}
    corrected = cli("correct", "R-12", "--filled", "37.0561", "--reason", "swapped")
    assert "retract the result manually" in corrected.err
    advice = cli("certificate", "amend", "C-1", "--reason", "corrected").err
    assert lims.import_new_files()[density] == 0.8668
    assert "SENAITE does not overwrite results" in cli("status").out
    assert "`pycnolab lims write C-000002`" in " ".join(cli("status").out.split())
    lims.results.clear()
    follow_advice(cli, advice)
    assert lims.import_new_files()[density] == 0.8673  # 4.5 mg more in 8.47 g
    assert "overwrite" not in cli("status").out


def test_senaite_gets_a_corrected_result_for_the_retest_of_a_verified_sample(cli, issued, share):
    configure_outbox(issued, share, 'layout = "senaite"')
    cli("lims", "write", "C-1")
    corrected = cli("correct", "R-12", "--filled", "37.0561", "--reason", "swapped").err
    amended = cli("certificate", "amend", "C-1", "--reason", "corrected").err
    for advice in (corrected, amended):
        assert "each of these analyses: Density20, DensityU." in advice
        assert "already verified in SENAITE, invalidate the sample" in advice
    (file,) = follow_advice(cli, amended[amended.index("invalidate") :], ID="S-1-R01")["files"]
    assert (file["sample"], file["retest"], file["remark"]) == ("S-1", "S-1-R01", None)
    results = parse_as_senaite((share / file["name"]).read_bytes())
    assert list(results) == [("S-1-R01", "Density20"), ("S-1-R01", "DensityU")]
    assert results["S-1-R01", "Density20"] == 0.8673  # 4.5 mg more in 8.47 g
    assert "overwrite" not in cli("status").out
    (old,) = cli("lims", "write", "C-1", "--retest", "S-1-R01", "--json").json["files"]
    assert parse_as_senaite((share / old["name"]).read_bytes()) == {}


def test_a_result_is_sent_only_to_a_retest_of_its_own_sample(cli, issued, share):
    configure_outbox(issued, share)
    assert "only for SENAITE" in cli("lims", "write", "C-1", "--retest", "S-1-R01", expect=2).err
    configure_outbox(issued, share, 'layout = "senaite"')
    assert "exactly one" in cli("lims", "write", "--retest", "S-1-R01", expect=2).err
    for other in ("S-2-R01", "S-11-R01", "S-1", "S-1-R01,9", "-R01", ""):
        assert "not a retest" in cli("lims", "write", "C-1", f"--retest={other}", expect=2).err
    assert not any(share.iterdir())
    senaite.require_retest_of("S-1-R01", "S-1-R02")


def test_a_lab_with_a_keyword_that_senaite_forbids_opens_and_is_told(cli, issued, share):
    keywords = 'layout = "senaite"\ndensity_keywords = {{ "20" = "{}" }}'
    configure_outbox(issued, share, keywords.format("Density20.0"))
    (file,) = cli("lims", "write", "C-1", "--json").json["files"]
    assert not file["has_result"]
    assert "'Density20.0' cannot be a keyword" in file["remark"]
    assert "Correct the LIMS settings" in cli("status").out
    configure_outbox(issued, share, keywords.format("Density_20"))
    assert follow_advice(cli, file["remark"])["files"][0]["has_result"]
    assert "keyword" not in cli("status").out


def test_a_failed_rename_and_concurrent_writers_give_one_file_per_change(
    cli, issued, share, monkeypatch
):
    configure_outbox(issued, share)
    with monkeypatch.context() as failing:
        failing.setattr(Path, "rename", Mock(side_effect=OSError(errno.EIO, "the share went")))
        cli("withdraw", "R-12", "--reason", "the wrong bottle")
    assert [path.name[0] for path in share.iterdir()] == ["."]
    cli("reinstate", "R-12", "--reason", "the right one")
    assert file_summaries(share) == [("1", "suspended", ""), ("1", "valid", "0.8668")]
    configure_outbox(issued, share / "away")
    for command in ("withdraw", "reinstate") * 2:
        cli(command, "R-12", "--reason", "in two minds")
    configure_outbox(issued, share)

    def write(_):
        with Lab.open(issued, "analyst") as lab:
            return outbox.write_pending(lab, 600)["trouble"]

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(write, range(4))) == {None}
    assert [state for _, state, _ in file_summaries(share)] == ["suspended", "valid"] * 3
    assert len(list(share.iterdir())) == 6


def test_a_restored_lab_repeats_no_file_and_no_file_name(cli, issued, tmp_path):
    configure_outbox(issued, "outbox")
    cli("lims", "write", "C-1")
    cli("backup", tmp_path / "monday.zip")
    restored = cli("restore", tmp_path / "monday.zip", "--lab", tmp_path / "new")
    assert "LIMS" in restored.out + restored.err
    for lab in (issued, tmp_path / "new"):
        cli("certificate", "withdraw", "C-1", "--reason", "the wrong tank", "--lab", lab)
    (name,) = (path.name for path in (tmp_path / "new" / "outbox").iterdir())
    assert len({name, *(path.name for path in (issued / "outbox").iterdir())}) == 3


def test_the_server_writes_to_a_folder_set_on_the_settings_page_and_retries(
    cli, issued, share, serve
):
    client = serve()
    client.follow_redirects = True

    def save(**fields):
        form = hidden(client.get("/settings/lims"), "/settings/lims")
        return client.post("/settings/lims", data=form | fields)

    assert "was not found on the server" in save(outbox=str(share / "typo")).text
    assert "Did you mean sample?" in save(outbox=str(share), columns="sampel").text
    assert "cannot be a keyword" in save(density_keywords="15.56=Density15.56").text
    assert 'id="saved"' in save(outbox=f'"{share}"', density_keywords="20=D20 15.56=D60F").text
    assert load_settings(issued).lims.density_keywords == {"20": "D20", "15.56": "D60F"}
    client.post("/api/runs/R-12/correct", json={"left": "4.5", "reason": "misread"})
    away = share.with_name("away")

    def wait_for(condition):
        for _ in range(600):
            if condition():
                return
            time.sleep(0.05)
        pytest.fail("the server did not write the files in time")

    wait_for(lambda: file_summaries(share) == [("1", "questioned", "")])
    share.rename(away)
    client.post("/api/certificates/C-1/withdraw", json={"reason": "misread"}).raise_for_status()
    wait_for(lambda: "could not be written" in client.get("/samples").text)
    away.rename(share)
    wait_for(lambda: len(file_summaries(share)) == 2)
    assert "-withdrawn-" in client.post("/lims", data={"certificate": "C-1"}).text
    assert len(file_summaries(share)) == 3
    save(outbox=str(share), layout="senaite")
    assert "not a retest" in client.post("/lims", data={"certificate": "C-1", "retest": "S-2"}).text
    assert (
        ">S-1-R01</td>"
        in client.post("/lims", data={"certificate": "C-1", "retest": "S-1-R01"}).text
    )
    written = client.post("/api/lims/files", json={"certificates": ["C-1"], "retest": "S-1-R02"})
    assert written.json()["files"][0]["retest"] == "S-1-R02"


@pytest.fixture
def build_file(cli, issued):
    """Return a function that builds the file of C-1 with other values in the certificate."""
    cli("lims", "changes")

    def build_with(settings, sample="S-1", **columns):
        with Lab.open(issued, "analyst") as lab, lab.reading() as records:
            row = records.last(CertificateRow)
            status = CERTIFICATES.status(records, row)
            vars(row).update(columns)
            update = file_layouts._CertificateChange(
                records, records.last(ChangeRow), row, status, sample
            )
            return file_layouts._LAYOUTS[settings.layout](update, settings)

    return build_with


AT_25C = {"density_g_ml": Decimal("1.021"), "temperature_c": Decimal("25.0")}


def test_senaite_gets_no_number_that_it_would_misread(build_file):
    usual, only_at_25c = LimsSettings(layout="senaite"), AT_25C | {"density_20c_g_ml": None}
    for sample in ("4P,1.5", "end", "=1+1", '"A', "A\u2028B"):
        built = build_file(usual, sample)
        assert (parse_as_senaite(built.content), "manually" in built.remark) == ({}, True)
    assert parse_as_senaite(build_file(usual, simulated=True).content) == {}
    built = build_file(usual, **only_at_25c)
    assert (parse_as_senaite(built.content), "at 25.0 °C" in built.remark) == ({}, True)
    derived = build_file(usual, **AT_25C, density_20c_g_ml=Decimal("1.024"))
    assert parse_as_senaite(derived.content) == {("S-1", "Density20"): 1.024}
    keywords = {"density_keywords": {"20": "D20", "25": "D25"}, "uncertainty_keyword": ""}
    at_25c = build_file(
        LimsSettings(layout="senaite", unit="kg/m3", **keywords), "Δ 7", **only_at_25c
    )
    assert at_25c.content.decode() == ",D25,end\nΔ 7,1021,\nend,,\n"


def test_a_remark_stored_by_release_1_1_0_keeps_its_one_command():
    stored = "If not, retract it in SENAITE, and then: `pycnolab lims write C-000002`."
    assert with_commands(file_layouts.remark_with_action(stored, "C-000002")) == stored


def test_the_csv_layout_follows_the_settings(build_file):
    german = LimsSettings(
        columns=("sample", "density_20c", "state"),
        headings={"sample": "Probe"},
        **{"delimiter": ";", "decimal_mark": "comma", "encoding": "cp1252", "unit": "kg/m3"},
    )
    content = build_file(german, "Öl;7").content
    assert content == b'Probe;density_20c;state\r\n"\xd6l;7";866,8;valid\r\n'
    for built in (
        build_file(german, "Δ-7"),
        build_file(german, simulated=True),
        build_file(german, **AT_25C, density_20c_g_ml=None),
    ):
        assert (built.content.endswith(b";;valid\r\n"), bool(built.remark)) == (True, True)
    text = build_file(LimsSettings(), "@SUM(1)", simulated=True, **AT_25C).content.decode()
    (row,) = csv.DictReader(io.StringIO(text))
    shown = [row[key] for key in ("sample", "density", "temperature_c", "simulated")]
    assert shown == ["'@SUM(1)", "1.021", "25.0", "yes"]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ('layout = "SENAITE"', "'csv' or 'senaite'"),
        ('outbx = "x"', "Did you mean outbox"),
        ('outbox = "C:\\temp\\new"', "single quotes"),
        ('[certificates]\noutbox = "x"', "Put the line .lims. above this setting"),
        ('outbox = "."', "Select a separate folder"),
        ('columns = ["sample", "density", "state"]', "not always at 20 °C"),
        ('columns = ["sample", "density_20c"]', 'Include the columns "sample" and "state"'),
        ('decimal_mark = "comma"', "another delimiter"),
        ('encoding = "rot13"', "such as utf-8"),
        ('layout = "senaite"\ndelimiter = ";"', "only a comma as the delimiter"),
        ('density_keywords = { 25 = "Density20" }', "Density20 contains a different temperature"),
        ('density_keywords = { 20 = "Density 20" }', "cannot be a keyword"),
        ('uncertainty_keyword = "Density20"', "A keyword is used twice"),
    ],
)
def test_a_misleading_setting_is_rejected(folder, line, expected):
    with pytest.raises(Refused, match=expected):
        parse_settings(f"[lims]\n{line}", folder)
