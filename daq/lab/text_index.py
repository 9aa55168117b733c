"""Finding any part of a short text among very many.

The index lives in memory, so it costs a writer nothing, and a read-only lab has it too. It notes
which blocks of entries hold each run of up to three characters, and a search reads only those.
"""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from itertools import chain
from operator import and_, or_
from typing import NamedTuple

from daq.lab.text import printed_key

_BLOCK = 256
_GRAM = 3

Fields = Mapping[str, str]


class Term(NamedTuple):
    """Text to be found in any one of these fields."""

    text: str
    fields: Sequence[str]


def folded(text: str) -> str:
    """Return the text as it is searched: its `printed_key`, without accents."""
    if not text.isascii():
        parts = printed_key(text)
        text = "".join(each for each in parts if not unicodedata.combining(each))
    return " ".join(text.casefold().split())


class TextIndex:
    def __init__(self) -> None:
        self._places: dict[int, int] = {}
        self._keys: list[int] = []
        # By field, which blocks have each gram; and by field and block, which entries have each
        # text. Both are sets of bits.
        self._blocks: dict[str, dict[str, int]] = defaultdict(dict)
        self._texts: dict[str, dict[int, dict[str, int]]] = defaultdict(dict)

    def put(self, entries: Iterable[tuple[int, Fields]]) -> None:
        """Add each under its key, or replace what is there. The texts must be folded."""
        changed = set()
        for key, fields in entries:
            if key in self._places:
                self._clear(self._places[key])
            else:
                self._places[key] = len(self._keys)
                self._keys.append(key)
            block, place = divmod(self._places[key], _BLOCK)
            for field, text in fields.items():
                if text:
                    texts = self._texts[field].setdefault(block, {})
                    texts[text] = texts.get(text, 0) | 1 << place
                    changed.add((field, block))
        for field, block in changed:
            blocks, bit, text = (
                self._blocks[field],
                1 << block,
                "\n".join(self._texts[field][block]),
            )
            for gram in chain(*(_grams(text, size + 1) for size in range(_GRAM))):
                blocks[gram] = blocks.get(gram, 0) | bit

    def find(self, terms: Sequence[Term]) -> Iterator[int]:
        """The keys of the entries that have every term, the last added first."""
        wanted, blocks = [], -1
        for term in terms:
            having = {field: self._blocks_with(term.text, field) for field in term.fields}
            wanted.append((term.text, [self._texts[field] for field in having if having[field]]))
            blocks &= reduce(or_, having.values())
        for block in _bits(blocks):
            places = -1
            for part, fields in wanted:
                found = 0
                for field in fields:
                    for text, bits in field.get(block, {}).items():
                        if part in text:
                            found |= bits
                if not (places := places & found):
                    break
            else:
                yield from (self._keys[block * _BLOCK + place] for place in _bits(places))

    def _blocks_with(self, text: str, field: str) -> int:
        grams = _grams(text, min(len(text), _GRAM))
        return reduce(and_, (self._blocks[field].get(gram, 0) for gram in grams))

    def _clear(self, at: int) -> None:
        block, place = divmod(at, _BLOCK)
        for field in self._texts.values():
            for text in (texts := field.get(block, {})):
                texts[text] &= ~(1 << place)


def _bits(number: int) -> Iterator[int]:
    """The highest first."""
    while number:
        yield (bit := number.bit_length() - 1)
        number ^= 1 << bit


def _grams(text: str, size: int) -> set[str]:
    return {text[start : start + size] for start in range(len(text) - size + 1)}
