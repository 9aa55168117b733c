"""Make altered copies of a signed PDF. For a long run: python -m tests.documents.fuzzing N FILE."""

import random
import re
import sys
from pathlib import Path

from daq.verification.document import verify_document


def changed_copies(pdf, count, seed):
    """Yield altered copies. Half of the changes are in the CMS structure, which is not signed."""
    generator = random.Random(seed)
    _, gap, after, _ = map(int, re.search(rb"/ByteRange ?\[([\d ]+)\]", pdf)[1].split())
    used = gap + len(pdf[gap : after - 1].rstrip(b"0"))
    while count:
        start, end = generator.choice(
            [(gap, used), (gap, used), (0, len(pdf)), (gap - 2000, len(pdf))]
        )
        position, length = generator.randrange(start, end), generator.choice([1, 1, 2, 8, 200])
        before, original, following = (
            pdf[:position],
            pdf[position : position + length],
            pdf[position + length :],
        )
        digits = bytes(generator.choices(b"0123456789ABCDEF", k=length))
        copy = generator.choice(
            [
                *[before + digits + following] * 4,
                before + generator.randbytes(length) + following,
                before + original + original + following,
                before + following,
                before,
                pdf + original,
            ]
        )
        if copy != pdf:
            count -= 1
            yield position, copy


def undetected_changes(pdf, count, seed, trusted=()):
    """Return the positions at which a change was not detected."""
    assert verify_document(pdf, trusted).ok
    copies = changed_copies(pdf, count, seed)
    return [position for position, copy in copies if verify_document(copy, trusted).ok]


if __name__ == "__main__":
    for name in sys.argv[2:]:
        print(name, undetected_changes(Path(name).read_bytes(), int(sys.argv[1]), seed=name))
