"""Finding samples and certificates, while the records change under the index."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.documents.certificates.search import Search
from daq.lab.folder import Lab
from daq.lab.text_index import Term, TextIndex
from daq.samples.catalogue import Catalogue, Pile
from tests.hands import measure

WORDS = st.text("ab-1é", max_size=6)


@given(st.lists(st.tuples(st.integers(0, 600), WORDS), max_size=150), WORDS.filter(bool))
def test_the_index_finds_what_reading_everything_would(entries, asked):
    index, filler = TextIndex(), [(key, "b") for key in range(601)]
    for batch in (filler, entries[:20], entries[20:]):
        index.put((key, {"name": text}) for key, text in batch)
    expected = [key for key, text in dict(filler + entries).items() if asked in text]
    assert list(index.find([Term(asked, ["name"])])) == expected[::-1]


@pytest.fixture
def ask(march_lab):
    catalogue = Catalogue()
    search = Search(catalogue)

    def asking(question):
        with lab.reading() as records:
            if isinstance(question, Pile):
                return sorted(catalogue.pile(records, question, 50)[0])
            samples = [row.name for row in search.samples(records, question, 50)]
            return samples, [row.number for row in search.certificates(records, question, 50)]

    with Lab.open(march_lab, "analyst") as lab:
        yield asking


def test_any_part_of_what_a_person_remembers_finds_it(cli, ask):
    assert ask("straße") == ([], [])
    cli("sample", "add", "TK-402", "--tank", "12", "--customer", "Große Straße ΑΕ", "--lot", "9%_")
    cli("sample", "add", "TK-401", "--tank", "7", "--lot", "L-12", "--sampled-on", "2026-02-27")
    cli("sample", "add", "TK-403", "--tank", "12", "--sampled-on", "2026-02-28")
    cli("certificate", "issue", "TK-402")
    for asked in (
        "k-402",
        "STRASSE",
        "αε",
        "%",
        "c-1",
        "C-000001",
        "tank 12 toluene",
        "2026-03-18",
    ):
        assert ask(asked) == (["TK-402"], [1]), asked
    assert ask("12") == (["TK-403", "TK-402", "TK-401"], [1])
    assert ask("Tank 12") == (["TK-403", "TK-402"], [1])
    assert ask("last month's tank 12") == (["TK-403"], [])
    assert ask("03")[0] == ["TK-403"]  # and not all of March
    assert ask(" ") == ask("\u0301") == ask("402\nx") == ([], [])


def test_corrections_move_a_sample_in_the_index_and_among_the_piles(cli, ask):
    cli("sample", "add", "S-1", "--tank", "old tank")
    assert ask(Pile.TO_MEASURE) == ["S-1"]
    measure(cli)
    assert ("S-1" in ask(Pile.TO_MEASURE), "S-1" in ask(Pile.TO_REVIEW)) == (True, True)
    cli("certificate", "issue", "S-1")
    assert "S-1" not in ask(Pile.TO_MEASURE) + ask(Pile.TO_REVIEW)
    cli("sample", "add", "S-1", "--tank", "new tank")
    cli("sample", "correct", "S-1", "--name", "Q-2", "--reason", "the next label")
    assert (ask("old t"), ask("S-1"), ask("new t")) == (([], []), ([], []), (["Q-2"], [1]))
    assert ask(Pile.TO_MEASURE) == []
    cli("certificate", "withdraw", "C-1", "--reason", "the wrong name")
    assert "Q-2" in ask(Pile.TO_REVIEW)
