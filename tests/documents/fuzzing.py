"""Changed copies of a signed PDF. For a long run: python -m tests.documents.fuzzing N FILE..."""

import random
import re
import sys
from pathlib import Path

from daq.verification.document import verify_document


def changed_copies(pdf, count, seed):
    """Half of the changes fall in the signature's wrapping, which no signature covers."""
    chance = random.Random(seed)
    _, gap, after, _ = map(int, re.search(rb"/ByteRange ?\[([\d ]+)\]", pdf)[1].split())
    used = gap + len(pdf[gap : after - 1].rstrip(b"0"))
    while count:
        start, end = chance.choice(
            [(gap, used), (gap, used), (0, len(pdf)), (gap - 2000, len(pdf))]
        )
        place, length = chance.randrange(start, end), chance.choice([1, 1, 2, 8, 200])
        before, there, behind = pdf[:place], pdf[place : place + length], pdf[place + length :]
        digits = bytes(chance.choices(b"0123456789ABCDEF", k=length))
        copy = chance.choice(
            [
                *[before + digits + behind] * 4,
                before + chance.randbytes(length) + behind,
                before + there + there + behind,
                before + behind,
                before,
                pdf + there,
            ]
        )
        if copy != pdf:
            count -= 1
            yield place, copy


def passed(pdf, count, seed, trusted=()):
    """The places at which a change went unnoticed."""
    assert verify_document(pdf, trusted).ok
    copies = changed_copies(pdf, count, seed)
    return [place for place, copy in copies if verify_document(copy, trusted).ok]


if __name__ == "__main__":
    for name in sys.argv[2:]:
        print(name, passed(Path(name).read_bytes(), int(sys.argv[1]), seed=name))
