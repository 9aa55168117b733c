"""Finding any part of a short text among very many.

The index lives in memory, so it costs a writer nothing, and a read-only lab has it too. It notes
which blocks of entries hold each run of up to three characters, and a search reads only those.
"""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from operator import and_, or_
from typing import NamedTuple

_BLOCK = 32
_GRAM = 3

Fields = Mapping[str, str]


class Term(NamedTuple):
    """Text to be found in any one of these fields."""

    text: str
    fields: Sequence[str]


def folded(text: str) -> str:
    """With no letter case, no accents and single spaces."""
    if not text.isascii():
        parts = unicodedata.normalize("NFKD", text)
        text = "".join(each for each in parts if not unicodedata.combining(each))
    return " ".join(text.casefold().split())


class TextIndex:
    def __init__(self) -> None:
        self._places: dict[int, int] = {}
        self._entries: list[tuple[int, Fields]] = []
        self._blocks: dict[str, dict[str, int]] = defaultdict(dict)  # by field and gram, as bits

    def put(self, entries: Iterable[tuple[int, Fields]]) -> None:
        """Add each under its key, or replace what is there. The texts must be folded."""
        texts: dict[tuple[int, str], set[str]] = defaultdict(set)
        for key, fields in entries:
            place = self._places.setdefault(key, len(self._entries))
            self._entries[place : place + 1] = [(key, fields)]
            for field, text in fields.items():
                texts[place // _BLOCK, field].add(text)
        for (block, field), alike in texts.items():
            blocks, bit, text = self._blocks[field], 1 << block, "\n".join(alike)
            for size in range(1, _GRAM + 1):
                for gram in _grams(text, size):
                    blocks[gram] = blocks.get(gram, 0) | bit

    def find(self, terms: Sequence[Term]) -> Iterator[int]:
        """The keys of the entries that have every term, the last added first."""
        blocks = reduce(and_, map(self._blocks_with, terms))
        while blocks:
            block = blocks.bit_length() - 1
            blocks ^= 1 << block
            for key, fields in reversed(self._entries[block * _BLOCK : (block + 1) * _BLOCK]):
                if all(any(t.text in fields.get(each, "") for each in t.fields) for t in terms):
                    yield key

    def _blocks_with(self, term: Term) -> int:
        grams = _grams(term.text, min(len(term.text), _GRAM))
        having = ([self._blocks[field].get(gram, 0) for gram in grams] for field in term.fields)
        return reduce(or_, (reduce(and_, each) for each in having))


def _grams(text: str, size: int) -> set[str]:
    return {text[start : start + size] for start in range(len(text) - size + 1)}
