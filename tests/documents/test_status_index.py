"""The status index always agrees with statuses that are derived afresh from the records."""

import random
import shutil
from concurrent.futures import ThreadPoolExecutor
from typing import get_args

import pytest

from daq.audit.impact import find_affected_records, impact_view
from daq.cargo.reports.register import REPORTS
from daq.commands import with_commands
from daq.documents import status_index
from daq.documents.certificates.register import CERTIFICATES
from daq.documents.register import DocumentState
from daq.documents.status_index import StatusIndex
from daq.documents.verifications.register import VERIFICATIONS
from daq.engine.equipment_changes import runs_using_equipment
from daq.engine.search import find_runs
from daq.findings import derived_index, result_index
from daq.lab.cache import CACHE_FOLDER
from daq.lab.folder import Lab
from daq.lab.jsonable import to_jsonable
from daq.todo.status import status_view
from db.schema import EquipmentRow
from tests.lims.random_cargo import RandomCargo
from tests.lims.random_lab import RandomLab, certify_unsigned, fresh_statuses
from tests.operator_actions import TOLUENE, measure_sheet_row
from tests.web.serving import client_of

SAMPLES = ("TK-401", "TK-402", "TK-403")
WEIGHT = ("equipment", "add", "W-50", "--kind", "check-weight", "--nominal-g", "50")


@pytest.fixture
def lab(march_lab):
    with Lab.open(march_lab, "analyst") as lab:
        yield lab


@pytest.fixture
def questioned_lab(cli, lab):
    """Return a lab whose three certificates require review."""
    for name in SAMPLES:
        certify_unsigned(lab, name)
    assert indexed_states(lab) == ["valid"] * 3
    cli("equipment", "withdraw", "P-101", "--reason", "cracked")
    return lab


@pytest.fixture
def derivations(monkeypatch):
    """Return a list that receives the number of each certificate that the index derives."""
    numbers, derive_status = [], status_index.derive_status

    def recording(*arguments):
        derived = derive_status(*arguments)
        numbers.append(derived.row.number)
        return derived

    monkeypatch.setattr(status_index, "derive_status", recording)
    return numbers


def indexed_statuses(lab, records, register=CERTIFICATES):
    found = StatusIndex(lab, register).find(records, get_args(DocumentState))
    return {row.number: (status.state, status.explanation) for row, status in found.documents}


def indexed_states(lab):
    with lab.reading() as records:
        return [state for state, _ in indexed_statuses(lab, records).values()]


def assert_index_is_correct(lab, register=CERTIFICATES, fresh=None):
    with lab.reading() as records:
        fresh = fresh or fresh_statuses(records, register)
        assert indexed_statuses(lab, records, register) == {
            number: (state, explanation and with_commands(explanation))
            for number, (state, explanation, _) in fresh.items()
        }
    return {status.state for status in fresh.values()}


def assert_results_are_correct(lab):
    with lab.reading() as records:
        run_ids = [run.id for run in find_runs(records, limit=1000)]
        indexed = result_index.ResultIndex(lab).summaries(records, run_ids)
        assert indexed == result_index.summarise_results(records, run_ids)
        for item in records.all(EquipmentRow):
            fresh = find_affected_records(records, runs_using_equipment(records, item))
            view = impact_view(lab, records, item.name)
            assert to_jsonable(view["results"]) == to_jsonable(fresh["results"])
            assert states_of(view) == states_of(fresh)


def states_of(affected):
    return {summary["number"]: summary["state"] for summary in affected["certificates"]}


class CheckedLab(RandomLab):
    """A random lab that compares the index with fresh statuses after most commands."""

    def record_changes(self):
        super().record_changes()
        if len(self.changes) % 5:  # otherwise the index takes in several commands at once
            assert_index_is_correct(self.lab, fresh=self.statuses)


@pytest.mark.parametrize("seed", [1, 4])
def test_index_equals_a_fresh_derivation_after_random_operations(
    cli, lab, clock, monkeypatch, seed
):
    monkeypatch.setattr(result_index, "_BLOCK_SIZE", 1)  # so that no run hides another's omission
    random_lab = CheckedLab(cli, lab, clock, seed)
    cargo, report_states = RandomCargo(lab, random.Random(seed)), set()
    certify_unsigned(lab, "TK-402")
    cargo.issue_reports()
    for _ in range(17):
        random_lab.do_random_tasks(1)
        cargo.do_random_task()
        assert_results_are_correct(lab)
        report_states |= assert_index_is_correct(lab, REPORTS)
        assert_index_is_correct(lab, VERIFICATIONS)
    assert report_states == {"valid", "questioned"}
    assert_index_is_correct(lab)
    assert {"issued", "questioned"} <= {kind for _, kind in random_lab.changes}


def test_daily_work_derives_only_the_recent_certificates(cli, lab, clock, derivations):
    cli(*WEIGHT)
    cli("qc", "liquid", "check", "--density", "0.86682")
    for day in range(16):
        clock.shift(24 * 3600)
        cli("qc", "check", "W-50", "--value", "50.0001")
        measure_sheet_row(cli, TOLUENE, "check")
        if day in (0, 14):
            measure_sheet_row(cli, TOLUENE, f"S-{day}")
            certify_unsigned(lab, f"S-{day}")
        if day == 14:
            indexed_states(lab)
            derivations.clear()
    cli("sample", "add", "ZZ-1", "--customer", "Harbour Oil")
    assert indexed_states(lab) == ["valid", "valid"]
    assert derivations == [2]


def test_status_lists_an_old_certificate_after_a_failed_water_check(cli, lab):
    with (lab.folder / "lab.toml").open("a") as settings:
        settings.write('[instruments.meter]\nprotocol = "manual"\n')
    water = ("qc", "water", "meter", "--temperature", "20.00", "--value")
    cli(*water, "0.99821")
    run = cli("measure", "M-1", "--product", "toluene", "--meter", "meter", "--json").json["run"]
    cli("step", run, "--value", "0.86684", "--temperature", "20.00")
    certify_unsigned(lab, "M-1")
    cli(*water, "0.99921", expect=1)
    for _ in range(21):
        certify_unsigned(lab, "TK-402")
    listed = [
        item for item in cli("status", "--json").json["next"] if item["about"] == "certificate"
    ]
    assert [item["name"] for item in listed] == ["C-000001"]


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: b"not a database" * 100,
        lambda content: content[: len(content) // 2],
        lambda content: content[:4096] + bytes(len(content) - 4096),
    ],
    ids=["emptied", "replaced", "cut short", "zeroed"],
)
def test_damaged_index_is_rebuilt(questioned_lab, damage, derivations):
    (path,) = (questioned_lab.folder / CACHE_FOLDER).glob("certificate-status-*")
    path.write_bytes(damage(path.read_bytes()))
    assert indexed_states(questioned_lab) == indexed_states(questioned_lab) == ["questioned"] * 3
    assert derivations == [3, 2, 1]


def test_index_works_if_its_folder_cannot_be_created(questioned_lab):
    shutil.rmtree(questioned_lab.folder / CACHE_FOLDER)
    (questioned_lab.folder / CACHE_FOLDER).write_text("a file")
    assert indexed_states(questioned_lab) == ["questioned"] * 3


def test_read_only_lab_works_without_the_index_and_writes_nothing(cli, questioned_lab):
    folder = questioned_lab.folder
    questioned_lab.store.close()
    shutil.rmtree(folder / CACHE_FOLDER)
    (folder / "records.sqlite").chmod(0o444)
    files = sorted(folder.rglob("*"))
    listed = cli("certificate", "list", "--state", "questioned", "--json").json["certificates"]
    assert (len(listed), sorted(folder.rglob("*"))) == (3, files)


def test_index_of_other_records_is_not_used(cli, lab, tmp_path):
    certify_unsigned(lab, "TK-401")
    lab.store.copy_to(tmp_path / "earlier.sqlite")
    cli("equipment", "withdraw", "P-101", "--reason", "cracked")
    assert indexed_states(lab) == ["questioned"]
    lab.store.close()
    shutil.copyfile(tmp_path / "earlier.sqlite", lab.folder / "records.sqlite")
    with Lab.open(lab.folder, "analyst") as earlier_lab:
        assert indexed_states(earlier_lab) == ["valid"]


def test_slow_reader_does_not_store_an_outdated_status(cli, questioned_lab):
    lab = questioned_lab
    with lab.reading() as old_snapshot:
        old_snapshot.head()
        cli("equipment", "undo", "P-101", "--reason", "another pycnometer was cracked")
        with lab.reading() as records:
            StatusIndex(lab, CERTIFICATES).find(records, (), limit_s=0)
        assert {state for state, _ in indexed_statuses(lab, old_snapshot).values()} == {
            "questioned"
        }
    assert indexed_states(lab) == ["valid"] * 3


def test_concurrent_readers_agree(questioned_lab):
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(indexed_states, [questioned_lab] * 4)) == [["questioned"] * 3] * 4


def test_to_do_list_says_how_many_documents_are_unchecked(questioned_lab):
    with questioned_lab.reading() as records:
        first, *_ = status_view(questioned_lab, records, limit_s=0)["next"]
        items = status_view(questioned_lab, records)["next"]
    assert (first["name"], first["text"].parameters) == (None, {"count": 3})
    assert [item["name"] for item in items[:3]] == ["C-000003", "C-000002", "C-000001"]


def test_rebuild_reports_progress_and_holds_no_write_lock(cli, questioned_lab, monkeypatch):
    monkeypatch.setattr(derived_index, "_BATCH_S", -1)
    reports = []

    def write_meanwhile(done, total):
        reports.append((done, total))
        cli("sample", "add", f"NEW-{done}")
        cli("certificate", "list", "--limit", "1")

    with questioned_lab.reading() as records:
        StatusIndex(questioned_lab, CERTIFICATES).find(records, (), progress=write_meanwhile)
    assert reports == [(1, 3), (2, 3), (3, 3)]
    assert_index_is_correct(questioned_lab)


def test_check_liquid_page_shows_the_chart_and_only_the_latest_runs(cli, lab, monkeypatch):
    monkeypatch.setattr("daq.web.pages.samples._CHECK_LIQUID_RUNS_SHOWN", 1)
    cli("qc", "liquid", "check", "--density", "0.86682")
    for _ in range(2):
        measure_sheet_row(cli, TOLUENE, "check")
    with client_of(lab) as client:
        page = client.get("/sample?name=check").text
    table = page[page.index("Latest determinations") :]
    assert "“check”: density by pycnometer" in page
    assert ("R-13" in table, "R-12" in table, "/runs?sample=check" in table) == (True, False, True)


def test_signing_and_a_certificates_own_status_do_not_use_the_index(cli, lab, monkeypatch):
    monkeypatch.delattr(derived_index.DerivedIndex, "read")
    cli("certificate", "issue", "TK-401")
    assert cli("certificate", "show", "C-1", "--json").json["state"] == "valid"
