"""Tests of searching for samples and certificates while the records change."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.documents.certificates.search import SearchIndex
from daq.lab.folder import Lab
from daq.lab.text_index import Term, TextIndex
from daq.samples.work_queues import SampleCatalogue, WorkQueue
from tests.operator_actions import measure

WORDS = st.text("ab-1é", max_size=6)


@given(st.lists(st.tuples(st.integers(0, 600), WORDS), max_size=150), WORDS.filter(bool))
def test_index_gives_the_same_matches_as_a_full_scan(entries, query):
    index, filler = TextIndex(), [(key, "b") for key in range(601)]
    for batch in (filler, entries[:20], entries[20:]):
        index.put((key, {"name": text}) for key, text in batch)
    expected = [key for key, text in dict(filler + entries).items() if query in text]
    assert list(index.find([Term(query, ["name"])])) == expected[::-1]


@pytest.fixture
def find(march_lab):
    catalogue = SampleCatalogue()
    search = SearchIndex(catalogue)

    def run_query(query):
        with lab.reading() as records:
            if isinstance(query, WorkQueue):
                return sorted(catalogue.list_queue(records, query, 50)[0])
            samples = [row.name for row in search.samples(records, query, 50)]
            return samples, [row.number for row in search.certificates(records, query, 50)]

    with Lab.open(march_lab, "analyst") as lab:
        yield run_query


def test_any_part_of_an_id_detail_date_or_number_matches(cli, find):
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


def test_data_corrections_update_the_index_and_the_work_queues(cli, find):
    cli("sample", "add", "S-1", "--tank", "old tank")
    assert find(WorkQueue.TO_MEASURE) == ["S-1"]
    measure(cli)
    assert ("S-1" in find(WorkQueue.TO_MEASURE), "S-1" in find(WorkQueue.TO_REVIEW)) == (True, True)
    cli("certificate", "issue", "S-1")
    assert "S-1" not in find(WorkQueue.TO_MEASURE) + find(WorkQueue.TO_REVIEW)
    cli("sample", "add", "S-1", "--tank", "new tank")
    cli("sample", "correct", "S-1", "--name", "Q-2", "--reason", "the next label")
    assert (find("old t"), find("S-1"), find("new t")) == (([], []), ([], []), (["Q-2"], [1]))
    assert find(WorkQueue.TO_MEASURE) == []
    cli("certificate", "withdraw", "C-1", "--reason", "the wrong name")
    assert "Q-2" in find(WorkQueue.TO_REVIEW)
