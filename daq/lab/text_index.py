"""An index for substring searches in many short texts.

The index is kept in memory, so it does not slow down writes and works in a read-only lab. It
records which blocks of entries contain each n-gram of up to three characters, and a search reads
only those blocks.
"""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from itertools import chain
from operator import and_, or_
from typing import NamedTuple

from daq.lab.text import printed_key

_BLOCK_SIZE = 256
_MAX_NGRAM = 3

Fields = Mapping[str, str]


class Term(NamedTuple):
    """A search term: text that must occur in at least one of the fields."""

    text: str
    fields: Sequence[str]


def search_key(text: str) -> str:
    """Return the text as it is searched: its `printed_key`, without accents."""
    if not text.isascii():
        parts = printed_key(text)
        text = "".join(character for character in parts if not unicodedata.combining(character))
    return " ".join(text.casefold().split())


class TextIndex:
    """Finds the entries whose text fields contain given substrings."""

    def __init__(self) -> None:
        self._positions: dict[int, int] = {}
        self._keys: list[int] = []
        # Both hold bit sets: the blocks that contain an n-gram, by field; and the entries that
        # have a text, by field and block.
        self._blocks: dict[str, dict[str, int]] = defaultdict(dict)
        self._texts: dict[str, dict[int, dict[str, int]]] = defaultdict(dict)

    def put(self, entries: Iterable[tuple[int, Fields]]) -> None:
        """Add or replace entries by key. The texts must already be normalised for searching."""
        changed = set()
        for key, fields in entries:
            if key in self._positions:
                self._clear(self._positions[key])
            else:
                self._positions[key] = len(self._keys)
                self._keys.append(key)
            block, offset = divmod(self._positions[key], _BLOCK_SIZE)
            for field, text in fields.items():
                if text:
                    texts = self._texts[field].setdefault(block, {})
                    texts[text] = texts.get(text, 0) | 1 << offset
                    changed.add((field, block))
        for field, block in changed:
            blocks, bit, text = (
                self._blocks[field],
                1 << block,
                "\n".join(self._texts[field][block]),
            )
            for ngram in chain(*(_ngrams(text, size + 1) for size in range(_MAX_NGRAM))):
                blocks[ngram] = blocks.get(ngram, 0) | bit

    def find(self, terms: Sequence[Term]) -> Iterator[int]:
        """Yield the keys of the entries that match every term, newest first."""
        searches, blocks = [], -1
        for term in terms:
            blocks_by_field = {field: self._blocks_with(term.text, field) for field in term.fields}
            searches.append(
                (
                    term.text,
                    [self._texts[field] for field in blocks_by_field if blocks_by_field[field]],
                )
            )
            blocks &= reduce(or_, blocks_by_field.values())
        for block in _set_bits(blocks):
            offsets = -1
            for substring, fields in searches:
                matches = 0
                for field in fields:
                    for text, bits in field.get(block, {}).items():
                        if substring in text:
                            matches |= bits
                if not (offsets := offsets & matches):
                    break
            else:
                yield from (
                    self._keys[block * _BLOCK_SIZE + offset] for offset in _set_bits(offsets)
                )

    def _blocks_with(self, text: str, field: str) -> int:
        ngrams = _ngrams(text, min(len(text), _MAX_NGRAM))
        return reduce(and_, (self._blocks[field].get(ngram, 0) for ngram in ngrams))

    def _clear(self, position: int) -> None:
        block, offset = divmod(position, _BLOCK_SIZE)
        for field in self._texts.values():
            for text in (texts := field.get(block, {})):
                texts[text] &= ~(1 << offset)


def _set_bits(number: int) -> Iterator[int]:
    """Yield the positions of the bits that are set, highest first."""
    while number:
        yield (bit := number.bit_length() - 1)
        number ^= 1 << bit


def _ngrams(text: str, size: int) -> set[str]:
    return {text[start : start + size] for start in range(len(text) - size + 1)}
