"""The LIMS folder, read as a LIMS would read it."""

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

from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.lab.lims_settings import Lims
from daq.lab.settings import load_settings, settings_in
from daq.lims import layouts, outbox
from db.schema import CertificateRow, ChangeRow
from tests.hands import follow, measure
from tests.web.serving import hidden


class Senaite:
    """Its 2-Dimensional-CSV importer and its watch on a folder, by their published rules."""

    def __init__(self, folder):
        self.folder, self.results, self.imported = folder, {}, set()

    def look(self):
        for path in sorted(self.folder.iterdir()):
            if not (path.name.startswith(".") or path.name in self.imported):
                self.imported.add(path.name)
                for key, value in parsed(path.read_bytes()).items():
                    self.results.setdefault(key, value)
        return self.results


def parsed(content):
    keywords, found = None, {}
    for cells in (line.split(",") for line in content.decode().splitlines()):
        if keywords is None:
            if cells[-1].strip() == "end":
                keywords = [re.sub(r"[^\w+.-]", "", each) for each in cells[1:-1]]
        elif cells[0] != "end":
            for keyword, text in zip(keywords, cells[1:-1], strict=True):
                is_zero = text == "ND" or text.startswith("-")
                found[cells[0], keyword] = 0.0 if is_zero else float(text)
    assert keywords
    return found


def turn_on(folder, outbox, more=""):
    settings = (folder / "lab.toml").read_text("utf-8").partition("\n[lims]")[0]
    (folder / "lab.toml").write_text(f"{settings}\n[lims]\noutbox = '{outbox}'\n{more}", "utf-8")


def rows_in(folder):
    files = sorted(folder.glob("[!.]*"))
    return [row for path in files for row in csv.DictReader(path.read_text("utf-8").splitlines())]


def brief(folder):
    return [(row["certificate"][-1], row["state"], row["density"]) for row in rows_in(folder)]


@pytest.fixture
def share(tmp_path):
    (tmp_path / "share").mkdir()
    return tmp_path / "share"


@pytest.fixture
def issued(cli, march_lab, build, built):
    """C-1, of S-1 from R-12, in a lab that has no outbox yet."""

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


def test_each_change_from_then_on_has_one_file(cli, issued, share):
    turn_on(issued, share)
    cli("certificate", "issue", "TK-402")
    (row,) = rows_in(share)
    stated = cli("certificate", "show", "C-2", "--json").json
    assert (row["sample"], row["unit"], row["temperature_c"]) == ("TK-402", "g/mL", "20")
    assert row["uncertainty"] == stated["expanded_uncertainty_g_ml"]
    cli("withdraw", "R-12", "--reason", "=the wrong bottle", "--json")
    cli("reinstate", "R-12", "--reason", "the right one")
    cli("certificate", "amend", "C-1", "--reason", "=2+2")
    cli("status")
    assert brief(share) == [
        *(("1", "suspended", ""), ("1", "valid", "0.8668"), ("1", "superseded", "")),
        *(("2", "valid", "0.8668"), ("3", "valid", "0.8668")),
    ]
    assert [rows_in(share)[-1][key] for key in ("supersedes", "reason")] == ["C-000001", "'=2+2"]
    assert len(list(share.iterdir())) == 5
    assert cli("verify", "--json").json["ok"]


def test_a_folder_that_was_away_gets_no_result_that_has_since_gone_bad(cli, issued, tmp_path):
    turn_on(issued, share := tmp_path / "share", 'layout = "senaite"')
    assert "could not be written" in cli("certificate", "issue", "TK-402").err
    cli("certificate", "withdraw", "C-2", "--reason", "the wrong tank, end")
    assert not share.exists()
    (advice,) = (e for e in cli("status", "--json").json["next"] if e["about"] == "lims")
    assert "it is not there" in cli(*advice["command"].split()[1:], expect=4).err
    share.mkdir()
    cli("runs")
    lims = Senaite(share)
    assert (lims.look(), len(lims.imported)) == ({}, 2)
    assert "could not be written" not in cli("status").out


def test_one_that_is_asked_for_while_the_folder_is_away_must_be_asked_for_again(cli, issued, share):
    turn_on(issued, share)
    cli("status")
    share.rmdir()
    share.write_text("")
    assert "it is a file. Ask for C-000001 again" in cli("lims", "write", "C-1", expect=4).err
    cli("certificate", "issue", "TK-402")
    assert "ask for them again" in cli("lims", "write", "C-1", expect=4).err
    share.unlink()
    share.mkdir()
    cli("lims", "write", "C-1")
    assert brief(share) == [("1", "valid", "0.8668"), ("2", "valid", "0.8668")]


def test_senaite_gets_a_corrected_result_by_following_the_advice(cli, issued, share):
    turn_on(issued, share, 'layout = "senaite"')
    lims, density = Senaite(share), ("S-1", "Density20")
    cli("lims", "write", "C-1")
    expanded = cli("certificate", "show", "C-1", "--json").json["expanded_uncertainty_g_ml"]
    assert lims.look() == {density: 0.8668, ("S-1", "DensityU"): float(expanded)}
    corrected = cli("correct", "R-12", "--filled", "37.0561", "--reason", "swapped")
    assert "retract it by hand" in corrected.err
    advice = cli("certificate", "amend", "C-1", "--reason", "corrected").err
    assert lims.look()[density] == 0.8668
    assert "SENAITE overwrites no result" in cli("status").out
    lims.results.clear()
    follow(cli, advice)
    assert lims.look()[density] == 0.8673  # 4.5 mg more in 8.47 g
    assert "overwrites" not in cli("status").out


def test_a_crash_before_the_rename_and_writers_at_once_make_one_file(
    cli, issued, share, monkeypatch
):
    turn_on(issued, share)
    with monkeypatch.context() as failing:
        failing.setattr(Path, "rename", Mock(side_effect=OSError(errno.EIO, "the share went")))
        cli("withdraw", "R-12", "--reason", "the wrong bottle")
    assert [path.name[0] for path in share.iterdir()] == ["."]
    cli("reinstate", "R-12", "--reason", "the right one")
    assert brief(share) == [("1", "suspended", ""), ("1", "valid", "0.8668")]
    turn_on(issued, share / "away")
    for command in ("withdraw", "reinstate") * 2:
        cli(command, "R-12", "--reason", "in two minds")
    turn_on(issued, share)

    def write(_):
        with Lab.open(issued, "analyst") as lab:
            return outbox.write_waiting(lab, 600)["trouble"]

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(write, range(4))) == {None}
    assert [state for _, state, _ in brief(share)] == ["suspended", "valid"] * 3
    assert len(list(share.iterdir())) == 6


def test_a_restore_brings_back_no_file_and_no_name(cli, issued, tmp_path):
    turn_on(issued, "outbox")
    cli("lims", "write", "C-1")
    cli("backup", tmp_path / "monday.zip")
    restored = cli("restore", tmp_path / "monday.zip", "--lab", tmp_path / "new")
    assert "LIMS" in restored.out + restored.err
    for lab in (issued, tmp_path / "new"):
        cli("certificate", "withdraw", "C-1", "--reason", "the wrong tank", "--lab", lab)
    (name,) = (path.name for path in (tmp_path / "new" / "outbox").iterdir())
    assert len({name, *(path.name for path in (issued / "outbox").iterdir())}) == 3


def test_the_pages_set_it_up_and_the_server_writes_at_once_and_later(cli, issued, share, serve):
    client = serve()
    client.follow_redirects = True

    def save(**typed):
        form = hidden(client.get("/settings/lims"), "/settings/lims")
        return client.post("/settings/lims", data=form | typed)

    assert "finds no folder" in save(outbox=str(share / "typo")).text
    assert "Did you mean sample?" in save(outbox=str(share), columns="sampel").text
    assert "Saved" in save(outbox=f'"{share}"', density_keywords="20=D20 15.56=D60F").text
    assert load_settings(issued).lims.density_keywords == {"20": "D20", "15.56": "D60F"}
    client.post("/api/runs/R-12/correct", json={"left": "4.5", "reason": "misread"})
    away = share.with_name("away")

    def wait_for(is_so):
        for _ in range(600):
            if is_so():
                return
            time.sleep(0.05)
        pytest.fail("the server did not get to it")

    wait_for(lambda: brief(share) == [("1", "questioned", "")])
    share.rename(away)
    client.post("/api/certificates/C-1/withdraw", json={"reason": "misread"}).raise_for_status()
    wait_for(lambda: "could not be written" in client.get("/samples").text)
    away.rename(share)
    wait_for(lambda: len(brief(share)) == 2)
    assert "-withdrawn-" in client.post("/lims", data={"certificate": "C-1"}).text
    assert len(brief(share)) == 3


@pytest.fixture
def lay_out(cli, issued):
    """C-1's file, as if it had these other particulars."""
    cli("lims", "changes")

    def laid(settings, sample="S-1", **particulars):
        with Lab.open(issued, "analyst") as lab, lab.reading() as records:
            row = records.last(CertificateRow)
            standing = layouts.register.standing(records, row)
            vars(row).update(particulars)
            news = layouts._News(records, records.last(ChangeRow), row, standing, sample)
            return layouts._LAYOUTS[settings.layout](news, settings)

    return laid


AT_25C = {"density_g_ml": Decimal("1.021"), "temperature_c": Decimal("25.0")}


def test_senaite_gets_no_number_that_it_would_misread(lay_out):
    usual, only_at_25c = Lims(layout="senaite"), AT_25C | {"density_20c_g_ml": None}
    for sample in ("4P,1.5", "end", "=1+1", '"A', "A\u2028B"):
        laid = lay_out(usual, sample)
        assert (parsed(laid.content), "by hand" in laid.remark) == ({}, True)
    assert parsed(lay_out(usual, simulated=True).content) == {}
    laid = lay_out(usual, **only_at_25c)
    assert (parsed(laid.content), "at 25.0 °C" in laid.remark) == ({}, True)
    derived = lay_out(usual, **AT_25C, density_20c_g_ml=Decimal("1.024"))
    assert parsed(derived.content) == {("S-1", "Density20"): 1.024}
    keywords = {"density_keywords": {"20": "D20", "25": "D25"}, "uncertainty_keyword": ""}
    its_own = lay_out(Lims(layout="senaite", unit="kg/m3", **keywords), "Δ 7", **only_at_25c)
    assert its_own.content.decode() == ",D25,end\nΔ 7,1021,\nend,,\n"


def test_csv_is_laid_out_as_the_lims_wants_it(lay_out):
    german = Lims(
        columns=("sample", "density_20c", "state"),
        headings={"sample": "Probe"},
        **{"delimiter": ";", "decimal_mark": "comma", "encoding": "cp1252", "unit": "kg/m3"},
    )
    content = lay_out(german, "Öl;7").content
    assert content == b'Probe;density_20c;state\r\n"\xd6l;7";866,8;valid\r\n'
    for laid in (
        lay_out(german, "Δ-7"),
        lay_out(german, simulated=True),
        lay_out(german, **AT_25C, density_20c_g_ml=None),
    ):
        assert (laid.content.endswith(b";;valid\r\n"), bool(laid.remark)) == (True, True)
    text = lay_out(Lims(), "@SUM(1)", simulated=True, **AT_25C).content.decode()
    (row,) = csv.DictReader(io.StringIO(text))
    shown = [row[key] for key in ("sample", "density", "temperature_c", "simulated")]
    assert shown == ["'@SUM(1)", "1.021", "25.0", "yes"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('layout = "SENAITE"', "'csv' or 'senaite'"),
        ('outbx = "x"', "Did you mean outbox"),
        ('outbox = "C:\\temp\\new"', "single quotes"),
        ('[certificates]\noutbox = "x"', "Put the line .lims. above this setting"),
        ('outbox = "."', "Select a separate folder"),
        ('columns = ["sample", "density", "state"]', "not always at 20 °C"),
        ('columns = ["sample", "density_20c"]', "Include the columns sample and state"),
        ('decimal_mark = "comma"', "another delimiter"),
        ('encoding = "rot13"', "such as utf-8"),
        ('layout = "senaite"\ndelimiter = ";"', "only a comma as the delimiter"),
        ('density_keywords = { 25 = "Density20" }', "Density20 names another temperature"),
        ('density_keywords = { 20 = "Density 20" }', "cannot be a keyword"),
        ('uncertainty_keyword = "Density20"', "A keyword is used twice"),
    ],
)
def test_a_setting_that_would_mislead_is_refused(folder, line, words):
    with pytest.raises(Refused, match=words):
        settings_in(f"[lims]\n{line}", folder)
