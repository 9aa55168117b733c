"""Tests of the search indexes and the work queues while the records change."""

import random
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from daq.documents.calibration_search import CalibrationSearch
from daq.documents.certificates.search import CertificateSearch, SampleSearch
from daq.lab import cache, incremental_cache, text_index
from daq.lab.cache import CACHE_FOLDER
from daq.lab.folder import Lab
from daq.lab.text_index import Term, TextIndex
from daq.samples.details import Details, store_details
from daq.samples.handovers import Assignee
from daq.samples.work_queues import WorkQueue, WorkQueues
from db.schema import HandoverRow, SampleRow
from tests.lims.random_lab import RandomLab, certify_unsigned
from tests.operator_actions import measure
from tests.web.conftest import serve as serve

IMPORTED = ["TK-404", "TK-403", "TK-402", "TK-401"]


@pytest.fixture
def lab(march_lab):
    with Lab.open(march_lab, "analyst") as lab:
        yield lab


@pytest.fixture(params=["trigram index", "plain SQL"])
def either_sqlite(request, monkeypatch):
    """Run a test with this SQLite's trigram index, and as if the tokenizer did not exist."""
    if request.param == "plain SQL":
        statement = text_index._TRIGRAM_TABLE.replace("'trigram ", "'missing ")
        monkeypatch.setattr(text_index, "_TRIGRAM_TABLE", statement)
        monkeypatch.setattr(
            text_index, "has_trigram_index", text_index.has_trigram_index.__wrapped__
        )
        assert not text_index.has_trigram_index()
    elif not text_index.has_trigram_index():
        pytest.skip("This SQLite has no trigram index.")


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(incremental_cache, "BATCH_RECORDS", 37)


@pytest.fixture
def find(lab):
    def run_query(query):
        with lab.reading() as records:
            if isinstance(query, WorkQueue):
                return sorted(WorkQueues(lab).list_queue(records, query, 50)[0])
            samples = [row.name for row in SampleSearch(lab).find(records, query, 50)]
            return samples, [row.number for row in CertificateSearch(lab).find(records, query, 50)]

    return run_query


def register_samples(lab, names, **details):
    with lab.writing() as ledger:
        return [store_details(ledger, name, Details(**details)) for name in names]


class DictionaryIndex(TextIndex):
    """An index of the texts in a dictionary. Every new record affects every text."""

    def __init__(self, lab, texts):
        super().__init__(lab, "dictionary", ["name", "other"])
        self.texts = texts

    def _derive(self, records, after, until):
        return {key: {"name": text, "other": "ab-"} for key, text in self.texts.items()}


def test_index_gives_the_same_matches_as_a_full_scan(lab, either_sqlite):
    dice, texts = random.Random(5281), {}

    def word(shortest, longest):
        return "".join(dice.choices("aaabb-1é語😀\"'%_*\\ \0", k=dice.randint(shortest, longest)))

    index = DictionaryIndex(lab, texts)
    for number in range(4):
        texts.update({dice.randint(1, 150): word(0, 14) for _ in range(100)})
        register_samples(lab, [f"S-{number}"])
        queries = [[word(1, 4)] for _ in range(60)] + [[word(1, 2), word(1, 2)] for _ in range(20)]
        with lab.reading() as records:
            for parts in [*queries, *([text] for text in list(texts.values())[:20] if text)]:
                keys = [key for key in sorted(texts) if all(part in texts[key] for part in parts)]
                terms = [[Term(part, ["name"]) for part in parts]]
                assert index.find_ids(records, terms, 200) == keys[::-1], parts
                assert index.find_ids(records, terms, 3, 2) == keys[::-1][2:5], parts


def test_any_part_of_an_id_detail_date_or_number_matches(cli, find, either_sqlite):
    assert find("straße") == ([], [])
    cli("sample", "add", "TK-402", "--tank", "12", "--customer", "Große Straße ΑΕ", "--lot", "9%_")
    cli("sample", "add", "TK-401", "--tank", "7", "--lot", "L-12", "--sampled-on", "2026-02-27")
    cli("sample", "add", "TK-403", "--tank", "12", "--sampled-on", "2026-02-28")
    cli("certificate", "issue", "TK-402")
    for query in (
        "k-402",
        "STRASSE",
        "αε",
        "%",
        "c-1",
        "C-000001",
        "tank 12 toluene",
        "2026-03-18",
    ):
        assert find(query) == (["TK-402"], [1]), query
    assert find("12") == (["TK-403", "TK-402", "TK-401"], [1])
    assert find("Tank 12") == (["TK-403", "TK-402"], [1])
    assert find("last month's tank 12") == (["TK-403"], [])
    assert find("03")[0] == ["TK-403"]  # and not all of March
    assert find(" ") == find("\u0301") == find("402\nx") == ([], [])


def test_data_corrections_update_the_index_and_the_work_queues(cli, find, either_sqlite):
    cli("sample", "add", "S-1", "--tank", "old tank")
    assert find(WorkQueue.TO_MEASURE) == ["S-1"]
    measure(cli)
    assert ("S-1" in find(WorkQueue.TO_MEASURE), "S-1" in find(WorkQueue.TO_REVIEW)) == (True, True)
    cli("certificate", "issue", "S-1")
    assert "S-1" not in find(WorkQueue.TO_MEASURE) + find(WorkQueue.TO_REVIEW)
    cli("sample", "add", "S-1", "--tank", "new tank")
    cli("sample", "correct", "S-1", "--name", "Q-2", "--reason", "the next label")
    # The certificate prints the old tank and the old sample ID.
    assert (find("old t"), find("S-1"), find("new t")) == (([], [1]), ([], [1]), (["Q-2"], [1]))
    assert find(WorkQueue.TO_MEASURE) == []
    cli("certificate", "withdraw", "C-1", "--reason", "the wrong name")
    assert "Q-2" in find(WorkQueue.TO_REVIEW)


def test_excluded_runs_do_not_count_as_measurements_in_the_work_queues(cli, find):
    def queues():
        return {queue for queue in WorkQueue if "S-1" in find(queue)}

    first, second = measure(cli)["run"], measure(cli)["run"]
    assert queues() == {WorkQueue.TO_REVIEW}
    cli("sample", "exclude", first, "--reason", "a bubble")
    assert queues() == {WorkQueue.TO_REVIEW, WorkQueue.TO_MEASURE}
    cli("sample", "exclude", second, "--reason", "a bubble")
    assert queues() == {WorkQueue.TO_MEASURE}
    for run in (first, second):
        cli("reinstate", run, "--reason", "there was no bubble")
    assert queues() == {WorkQueue.TO_REVIEW}


def test_query_syntax_is_searched_as_text(lab, find, either_sqlite):
    register_samples(lab, ["S-1"], customer='"Near" (a OR b)* x:y ^z')
    for query in ('"near"', '" (', "a or b)*", "x:y", "^z", '"', " ".join("near" * 2000)):
        assert find(query) == (["S-1"], []), query
    many_words = " ".join(f"w{number}" for number in range(2000))
    for query in ("tk*", "tk OR s-1", "' OR 1 --", "tk\0", "\udcff", many_words, "tk " * 20 + "zq"):
        assert find(query) == ([], []), query


def test_tank_history_needs_the_whole_tank_name_and_a_run(lab, either_sqlite):
    register_samples(lab, ["TK-401", "TK-403", "not measured"], tank="T 1")
    register_samples(lab, ["TK-402"], tank="T 12")
    with lab.reading() as records:
        history = SampleSearch(lab).tank_history(records, "t  1", "", 5)
        assert [row.name for row in history] == ["TK-403", "TK-401"]
        assert SampleSearch(lab).tank_history(records, "T 1", "tolu", 5) == []


def test_terminal_page_and_api_find_every_kind_of_document(cli, lab, serve, tmp_path):
    cli("sample", "add", "TK-402", "--customer", "Nordsee")
    cli("certificate", "issue", "TK-402")
    sheet = tmp_path / "tanks.csv"
    sheet.write_text("tank,certificate,temperature,volume\nNord 12,C-000001,21.4C,1262 m3\n")
    cli("cargo", sheet, "--base", "15C", "--record", "MT Åland")
    cli("equipment", "rename", "P-103", "Nord-3", "--reason", "a new label")
    client = serve()

    def found(command, path, key, query):
        listed = cli(*command.split(), "--search", query, "--json").json
        items = next(value for value in listed.values() if isinstance(value, list))
        assert items in client.get(f"/api/{path}", params={"q": query}).json().values()
        return [item[key] for item in items]

    assert found("sample list", "samples", "sample", "nord") == ["TK-402"]
    assert found("certificate list", "certificates", "number", "nord") == ["C-000001"]
    for query in ("aland", "Q-1", "q-000001", "tank 12", "toluene", "C-1", "today"):
        assert found("reports", "reports", "number", query) == ["Q-000001"], query
    assert found("reports", "reports", "number", "tank aland") == []
    calibrations = "certificate calibrations", "calibrations", "run"
    assert found(*calibrations, "nord") == found(*calibrations, "r-3") == ["R-3"]
    assert found(*calibrations, "") == found(*calibrations, "2026") == ["R-3", "R-2", "R-1"]
    assert "Nord-3" in cli("certificate", "calibrations").out
    page = client.get("/find?q=nord").text
    assert all(name in page for name in ("TK-402", "C-000001", "Q-000001", "/runs/R-3"))
    assert "Q-000001" in client.get("/reports?q=aland").text
    assert "No report matches" in client.get("/reports?q=zq").text
    cli("sample", "list", "--search", "tk", "--starting", "TK", expect=2)
    cli("certificate", "list", "--search", "tk", "--state", "valid", expect=2)
    cli("reports", "Q-1", "--search", "tk", expect=2)


def test_search_page_shows_an_exact_number_first_and_finds_a_check_liquid(cli, lab, serve):
    for number in range(12):
        measure(cli, f"S-{number}")
        certify_unsigned(lab, f"S-{number}")
    cli("qc", "liquid", "Contrôle", "--density", "0.8668")
    client = serve()
    page = client.get("/find?q=c-1").text.partition("<h2>Test certificates")[2]
    assert page.index('href="/certificates/C-000001"') < page.index("/certificates/C-000012")
    assert ">Contrôle</a>" in client.get("/find?q=control").text


def test_status_counts_every_waiting_sample(cli, lab):
    register_samples(lab, (f"S-{number}" for number in range(1010)))
    texts = [item["text"] for item in cli("status", "--json").json["next"]]
    assert any(text.startswith("1010 samples are waiting to be measured") for text in texts)
    assert any("TK-401" in text for text in texts)


def cache_contents(lab):
    """Update the caches, and return the rows of their tables and the results of some searches."""
    contents = {}
    with lab.reading() as records:
        contents |= {queue: WorkQueues(lab).list_queue(records, queue, 99) for queue in WorkQueue}
        for search in (SampleSearch, CertificateSearch, CalibrationSearch):
            for query in ("b", "s-", "tank 1", "c-1", "p-101", "2026-03"):
                contents[search, query] = [row.id for row in search(lab).find(records, query, 99)]
    for pattern, table in (("*-search-*.sqlite", "entries"), ("work-queues-*.sqlite", "waiting")):
        for path in (lab.folder / CACHE_FOLDER).glob(pattern):
            with closing(sqlite3.connect(path)) as connection:
                contents[path.name] = connection.execute(f"SELECT * FROM {table}").fetchall()
    return contents


class IndexedLab(RandomLab):
    """A random lab that also changes details and handovers, and often updates its caches."""

    def record_changes(self):
        self.clock.shift(1)
        dice = self.random_source
        with self.lab.writing() as ledger:
            sample = dice.choice(ledger.all(SampleRow))
            if dice.random() < 0.2:
                store_details(ledger, sample.name, Details(tank=dice.choice(["", "1", "12"])))
            if dice.random() < 0.1:
                desk = dice.choice(list(Assignee)).value
                ledger.add(HandoverRow(sample_id=sample.id, desk=desk, comment="seen"))
        if dice.random() < 0.5:
            cache_contents(self.lab)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_updated_caches_equal_rebuilt_caches(cli, lab, clock, small_batches, seed):
    random_lab = IndexedLab(cli, lab, clock, seed)
    for last_task in (
        ("equipment", "rename", "P-103", "P-3 b"),
        ("sample", "correct", "TK-401", "--name", "TK-401 b"),
        ("qc", "liquid", "check", "--remove"),
    ):
        random_lab.do_random_tasks(5)
        random_lab.change_a_record()
        random_lab.cli(*last_task, "--reason", "a mistake")
        updated = cache_contents(lab)
        shutil.rmtree(lab.folder / CACHE_FOLDER)
        assert cache_contents(lab) == updated
        assert all(len(updated[queue][0]) == updated[queue][1] for queue in WorkQueue)


def test_first_build_can_stop_after_each_batch(lab, find, small_batches):
    with lab.reading() as records:
        turns = 1
        while not SampleSearch(lab).update(records, limit_s=0):
            turns += 1
        assert turns == -(-records.head().seq // incremental_cache.BATCH_RECORDS) > 2
    assert find("tk")[0] == IMPORTED


def test_threads_can_build_the_same_caches(lab, find, small_batches):
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(find, ["tk", WorkQueue.TO_REVIEW] * 4))
    assert results == [(IMPORTED, []), sorted(IMPORTED)] * 4


@pytest.mark.parametrize("kept_bytes", [0, 50, 4096, 12288])
def test_damaged_caches_are_rebuilt(lab, either_sqlite, kept_bytes):
    certify_unsigned(lab, "TK-402")
    before = cache_contents(lab)
    for path in (lab.folder / CACHE_FOLDER).iterdir():
        content = path.read_bytes()
        path.write_bytes(content[:kept_bytes].ljust(len(content), b"\xa5"))
    assert cache_contents(lab) == before


def test_read_only_lab_is_searched_without_a_write(cli, lab):
    lab.store.close()
    shutil.rmtree(lab.folder / CACHE_FOLDER, ignore_errors=True)
    (lab.folder / "records.sqlite").chmod(0o444)
    files = sorted(lab.folder.rglob("*"))
    listed = cli("sample", "list", "--search", "tk", "--json").json["samples"]
    assert [view["sample"] for view in listed] == IMPORTED
    assert "TK-401" in cli("status").out
    assert sorted(lab.folder.rglob("*")) == files


def test_search_works_if_no_folder_can_hold_a_cache(lab, find, small_batches, monkeypatch):
    shutil.rmtree(lab.folder / CACHE_FOLDER, ignore_errors=True)
    (lab.folder / CACHE_FOLDER).write_text("a file, not a folder")
    monkeypatch.setattr("tempfile.tempdir", str(lab.folder / CACHE_FOLDER))
    cache._temporary_folder.cache_clear()
    assert (find("tk")[0], find(WorkQueue.TO_REVIEW)) == (IMPORTED, sorted(IMPORTED))


@pytest.mark.parametrize("is_built_first", [True, False])
def test_older_snapshot_gets_no_later_sample(lab, find, small_batches, is_built_first):
    with lab.reading() as old:
        old.head()
        register_samples(lab, ["TK-401", "TK-999"], lot="later")
        with lab.reading() as new:
            for index in (SampleSearch(lab), WorkQueues(lab)):
                index.update(new, limit_s=60 * is_built_first)
        assert [row.name for row in SampleSearch(lab).find(old, "tk", 9)] == IMPORTED
        assert WorkQueues(lab).list_queue(old, WorkQueue.TO_MEASURE, 9) == ([], 0)
    assert (find("later")[0], find(WorkQueue.TO_MEASURE)) == (["TK-999", "TK-401"], ["TK-999"])
