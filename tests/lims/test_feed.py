"""The change feed reports every change of status exactly once."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from pathlib import Path
from zipfile import ZipFile

import pytest

from daq.documents.certificates.register import CERTIFICATES
from daq.lab import cache
from daq.lab.folder import Lab
from daq.lims import change_detection, feed
from daq.messages import Message
from db import point_in_time
from db.schema import CertificateRow
from tests.lims.random_lab import RandomLab, certify_unsigned
from tests.operator_actions import (
    TOLUENE,
    WATER,
    measure,
    measure_sheet_row,
    perform_steps,
    step_arguments,
)

WEIGHT = ("equipment", "add", "W-50", "--kind", "check-weight", "--nominal-g", "50")


@pytest.fixture
def lab(march_lab):
    with Lab.open(march_lab, "analyst") as lab:
        yield lab


def summarise(changes):
    return [
        (change.get("certificate") or change.get("report"), change["kind"]) for change in changes
    ]


def kinds(lab, after=0):
    return [change["kind"] for change in feed.read_feed(lab, after)["changes"]]


def test_changes_that_were_reversed_before_reading_are_listed_in_order(cli, lab, clock):
    measure(cli)
    certify_unsigned(lab, "S-1")
    clock.shift(timedelta(days=1))
    cli("withdraw", "R-12", "--reason", "the wrong bottle")
    cli("reinstate", "R-12", "--reason", "the right one")
    retest = measure_sheet_row(cli, TOLUENE, filled_g="37.0731")["run"]
    cli("correct", retest, "--sample", "S-2", "--reason", "another tank")
    clock.shift(timedelta(days=2000))
    cli(*WEIGHT)
    cli("qc", "check", "W-50", "--value", "50.0009", expect=1)
    found = cli("lims", "changes", "--json").json
    assert [(change["seq"], change["kind"], change["at"][:10]) for change in found["changes"]] == [
        (1, "issued", "2026-03-18"),
        (2, "suspended", "2026-03-19"),
        (3, "valid", "2026-03-19"),
        (4, "questioned", "2026-03-19"),
        (5, "valid", "2026-03-19"),
        (6, "questioned", "2031-09-09"),
    ]
    assert "failed, with an error of +0.9 mg" in found["changes"][-1]["reason"]
    assert feed.read_feed(lab, 6) == {"changes": [], "last": 6, "more": False}


def test_the_feed_agrees_with_evaluating_every_certificate_after_every_command(cli, lab, clock):
    random_lab = RandomLab(cli, lab, clock, seed=2)
    random_lab.do_random_tasks(14)
    while not change_detection.record_new_changes(lab, 0):  # one document at a time
        pass
    assert summarise(feed.read_feed(lab)["changes"]) == random_lab.changes
    assert {"issued", "questioned", "valid"} <= {kind for _, kind in random_lab.changes}


def test_a_later_pycnometer_with_a_matching_mass_questions_the_certificate(cli, lab):
    run = cli("measure", "S-1", "--product", "toluene", "--pycnometer", "P-101", "--json").json
    empty_g = f"{float(TOLUENE['empty_g']) + 0.008:.4f}"
    for step in (["--value", empty_g], ["--value", "37.0596"]):
        cli("step", run["run"], *step, "--accept", "a fingerprint")
    cli("step", run["run"], "--left", TOLUENE["left"], "--right", TOLUENE["right"], "--value", "20")
    certify_unsigned(lab, "S-1")
    cli("pycnometer", "add", "P-104")
    recalibrate(cli, "P-104", [row | {"empty_g": "28.6100"} for row in WATER["P-101"]])
    assert kinds(lab) == ["issued"]
    recalibrate(cli, "P-104", [row | {"empty_g": empty_g} for row in WATER["P-101"]])
    assert kinds(lab) == ["issued", "questioned"]


def recalibrate(cli, name, rows):
    run = cli("calibrate", name, "--json").json["run"]
    perform_steps(cli, run, step_arguments(*rows), "--accept", "it was mended")


def test_a_failed_check_evaluates_only_certificates_since_the_last_passed_check(
    cli, lab, monkeypatch
):
    for name in ("TK-401", "TK-402", "TK-403"):
        certify_unsigned(lab, name)
    cli(*WEIGHT)
    cli("equipment", "add", "thermometer", "--kind", "thermometer")
    cli("qc", "check", "W-50", "--value", "50.0001")
    feed.read_feed(lab)
    evaluated, status = [], CERTIFICATES.status
    measure(cli)
    certify_unsigned(lab, "S-1")
    cli("qc", "check", "W-50", "--value", "50.0009", expect=1)
    monkeypatch.setattr(
        type(CERTIFICATES),
        "status",
        lambda _, records, row: evaluated.append(row) or status(records, row),
    )
    assert kinds(lab, 3) == ["issued", "questioned"]
    assert {row.number for row in evaluated} == {4}


def test_a_release_that_rewords_findings_adds_no_change(cli, lab, monkeypatch):
    def reasons():
        with lab.reading() as records:
            statuses = [CERTIFICATES.status(records, row) for row in records.all(CertificateRow)]
        return [[finding.fact for finding in status.findings] for status in statuses]

    cli(*WEIGHT)
    for name in ("S-1", "S-2"):
        measure(cli, name)
    certify_unsigned(lab, "S-1")
    cli("qc", "check", "W-50", "--value", "50.0009", expect=1)
    certify_unsigned(lab, "S-2")  # with a justification for the failed check
    before, old_reasons = feed.read_feed(lab), reasons()
    assert summarise(before["changes"]) == [
        *(("C-000001", "issued"), ("C-000001", "questioned"), ("C-000002", "issued"))
    ]

    build_message = Message.__new__

    def reworded(cls, template, /, action=None, **parameters):
        if parameters:
            template = f"In other words: {template}"
        return build_message(cls, template, action, **parameters)

    monkeypatch.setattr(Message, "__new__", reworded)
    monkeypatch.setattr(change_detection, "__version__", "99.0.0")
    monkeypatch.setattr(cache, "build_fingerprint", lambda: "99999999")  # all are evaluated again
    assert all(new != old for new, old in zip(reasons(), old_reasons, strict=True))
    assert feed.read_feed(lab) == before
    assert [path.name for path in (lab.folder / cache.CACHE_FOLDER).glob("feed-*")] == [
        "feed-status-99999999.sqlite"
    ]

    cli("withdraw", "R-12", "--reason", "the wrong bottle")
    assert kinds(lab, before["last"]) == ["suspended"]


def test_paging_concurrent_readers_and_a_lost_index(cli, lab, serve):
    for name in ("TK-401", "TK-402", "TK-403"):
        certify_unsigned(lab, name)
    cli("equipment", "withdraw", "P-101", "--reason", "cracked")
    cli("equipment", "undo", "P-101", "--reason", "another was")
    with ThreadPoolExecutor(4) as pool:
        all_changes, *others = pool.map(lambda _: feed.read_feed(lab)["changes"], range(4))
    assert others == [all_changes] * 3
    assert [change["kind"] for change in all_changes] == ["issued"] * 3 + ["questioned"] * 3 + [
        "valid"
    ] * 3
    shutil.rmtree(lab.folder / cache.CACHE_FOLDER)
    client, page, paged = serve(), {"last": 0, "more": True}, []
    while page["more"]:
        page = client.get("/api/changes", params={"after": page["last"], "limit": 2}).json()
        paged += page["changes"]
    assert (summarise(paged), page["last"]) == (summarise(all_changes), 9)
    assert client.get("/api/changes?after=-1").is_client_error
    (beyond,) = (answer := client.get("/api/changes?after=10").json())["changes"]
    assert (beyond["kind"], answer["last"], answer["more"]) == ("restored", 0, True)


@pytest.mark.parametrize("read_before", [True, False])
def test_a_cursor_from_before_a_restore_always_gets_the_restore_notice(
    cli, manual_lab, bench_sheet, tmp_path, read_before
):
    def issue(folder, *names):
        for name in names:
            cli("certificate", "issue", name, "--lab", folder)

    cli("import", bench_sheet)
    issue(manual_lab, "TK-401")
    if read_before:
        cli("lims", "changes")
    cli("backup", tmp_path / "monday.zip")
    cli("certificate", "withdraw", "C-1", "--reason", "the wrong tank")
    cursor = cli("lims", "changes", "--json").json["last"]
    cli("restore", tmp_path / "monday.zip", "--lab", tmp_path / "new", "--last-certificate", "C-1")
    issue(tmp_path / "new", "TK-402", "TK-403")
    with Lab.open(tmp_path / "new", "analyst") as lab:
        notice, *rest = feed.read_feed(lab, cursor)["changes"]
        all_changes = summarise(feed.read_feed(lab)["changes"])
    assert (cursor, notice["kind"], notice["lost_after"]) == (2, "restored", int(read_before))
    issued = [(f"C-00000{number}", "issued") for number in (1, 2, 3)]
    assert summarise(rest) == issued[read_before:]
    assert [change for change in all_changes if change[0]] == issued


def test_a_read_only_lab_of_release_1_0_0_has_its_full_history(cli, folder):
    with ZipFile(Path(__file__).parents[1] / "data" / "lab-format-0001.zip") as backup:
        backup.extractall(folder)
    history = [  # the sample ID had been used before, which release 1.0.0 did not report
        *(("C-000001", kind) for kind in ("issued", "questioned", "withdrawn")),
        *(("C-000002", kind) for kind in ("issued", "questioned")),
    ]
    (folder / "records.sqlite").chmod(0o444)
    before = sorted(folder.iterdir())
    assert summarise(cli("lims", "changes", "--json").json["changes"]) == history
    assert sorted(folder.iterdir()) == before
    (folder / "records.sqlite").chmod(0o644)
    assert summarise(cli("lims", "changes", "--json").json["changes"]) == history
    assert cli("verify", "--json").json["ok"]


def test_a_long_history_is_shortened_but_keeps_the_last_status(cli, lab, monkeypatch):
    monkeypatch.setattr(change_detection, "_FULL_HISTORY_COUNT", 1)
    certify_unsigned(lab, "TK-401")
    for command in ("withdraw", "undo", "withdraw"):
        cli("equipment", command, "P-101", "--reason", "cracked")
    certify_unsigned(lab, "TK-402")
    assert kinds(lab) == ["issued", "questioned", "issued"]


def test_a_quantity_report_changes_status_with_its_certificate(cli, lab, tmp_path):
    measure(cli)
    cli("certificate", "issue", "S-1")
    (tmp_path / "ship.csv").write_text("tank,certificate,temperature,volume\n1P,C-1,31.5C,35129L\n")
    cli("cargo", tmp_path / "ship.csv", "--base", "15C", "--record", "B/L 7")
    cli("withdraw", "R-12", "--reason", "the wrong bottle")
    cli("reinstate", "R-12", "--reason", "the right one")
    cli("reports", "Q-1", "--withdraw", "another ship's")
    reports = [
        kind for name, kind in summarise(feed.read_feed(lab)["changes"]) if name == "Q-000001"
    ]
    assert reports == [f"report-{kind}" for kind in ("issued", "questioned", "valid", "withdrawn")]


def test_a_past_view_excludes_later_records_and_later_corrections(cli, lab):
    certify_unsigned(lab, "TK-401")
    with lab.reading() as records:
        head, row = records.head(), records.last(CertificateRow)
    cli("sample", "correct", "TK-401", "--name", "TK-9", "--reason", "mislabelled")
    certify_unsigned(lab, "TK-402")
    with lab.reading() as records:
        with point_in_time.records_up_to(records, head.seq) as then:
            assert (then.head(), then.all(CertificateRow)) == (head, [row])
        assert records.count(CertificateRow) == 2
    assert {change["sample"] for change in feed.read_feed(lab)["changes"]} == {"TK-401", "TK-402"}
