"""Which names count as looking the same."""

import pytest

from daq.lab.text import lookalike_key


@pytest.mark.parametrize(
    "name",
    [
        "tk-402",
        "TK402",
        "TK  - 402",
        "TK_402",
        "TK-402\N{ZERO WIDTH SPACE}",
        "\N{ZERO WIDTH NO-BREAK SPACE}TK-4\N{SOFT HYPHEN}02",
        "T\N{LEFT-TO-RIGHT MARK}K-402\N{VARIATION SELECTOR-16}",
        "TK-402\N{HANGUL FILLER}",
        "TK\N{NO-BREAK SPACE}402",
        "TK\N{EN DASH}402",
        "TK\N{NON-BREAKING HYPHEN}402",
        "TK\N{MINUS SIGN}402",
        "\N{FULLWIDTH LATIN CAPITAL LETTER T}\N{KELVIN SIGN}-40\N{FULLWIDTH DIGIT TWO}",
        "\N{CYRILLIC CAPITAL LETTER TE}\N{CYRILLIC CAPITAL LETTER KA}-402",
        "\N{GREEK CAPITAL LETTER TAU}\N{GREEK CAPITAL LETTER KAPPA}-402",
    ],
    ids=ascii,
)
def test_names_that_look_the_same_have_one_key(name):
    assert lookalike_key(name) == lookalike_key("TK-402")


def test_composed_and_decomposed_accents_have_one_key():
    assert lookalike_key("Cuve \u00c9-1") == lookalike_key("cuve e\u0301-1")


@pytest.mark.parametrize(
    ("first", "second"),
    [("A-1-2", "A-12"), ("TK-402", "TK-403"), ("É-1", "E-1"), ("Б-1", "B-1"), ("罐-1", "槽-1")],
)
def test_names_that_look_different_have_different_keys(first, second):
    assert lookalike_key(first) != lookalike_key(second)
