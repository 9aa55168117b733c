"""CSV and TSV files: their encoding, and their rows under each likely delimiter."""

import codecs
import csv
import io
import locale
import re
import sys
from collections.abc import Iterator
from functools import partial
from itertools import islice

from daq.messages import Message, set_options
from daq.spreadsheets import limits
from daq.spreadsheets.cells import Grid
from daq.spreadsheets.problems import SheetError
from daq.spreadsheets.source import Opener

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DELIMITERS = ",;\t|"
_CHUNK_CHARACTERS = 1 << 20
_MARKUP = re.compile(
    r"\s*(?:(?P<pdf>%PDF)|MIME-Version|<(?:[!?]|html|table|meta|head|div|style))", re.I
)
# What one alphabet's letters look like in another's code page: whole words of accents, or signs.
_GARBLED = re.compile(
    r"[À-ÿ]{3}|(?<!\S)[À-ÿ]{1,2}(?![^\W\d_])(?<![×à])|[^\W\d_][£¥¯³¹¼¾¿][^\W\d_]|^[£¥¯]"
)
_CODE_PAGES = ("cp1252", "cp1251", "cp1250", "cp1253")


def text_grids(name: str, opener: Opener, stated: str | None) -> tuple[list[Grid], bool]:
    """The file cut at each delimiter that it may have, and whether its code page is a guess."""
    encoding, lines, guessed = _settle_encoding(name, opener, stated)

    def open_text() -> io.TextIOWrapper:
        return io.TextIOWrapper(opener(), encoding, newline="")

    with open_text() as text:
        declared = re.fullmatch(r'"?sep=(.)"?[,;\t]*\r?\n?', text.readline(), re.IGNORECASE)
        text.seek(0)
        if markup := _MARKUP.match(text.read(1000)):
            kind = "a PDF" if markup["pdf"] else "a web page (HTML) or XML"
            raise SheetError(
                name,
                f"this is {kind}, whatever its name says. "
                "Open it in a spreadsheet program, and save it as xlsx or CSV.",
            )

    def rows(delimiter: str) -> Iterator[list[str]]:
        with open_text() as text:
            if declared:
                text.readline()  # a spreadsheet hides this line, and does not number it
            reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True, strict=True)
            # The search for the header is slow for each cell. Later rows are only cut to its width.
            for cells in islice(reader, 2 * limits.ROWS_ABOVE_HEADER):
                if len(cells) > limits.COLUMNS:
                    problem = f"a row has over {limits.COLUMNS:,} columns, which is the limit."
                    raise SheetError(name, f"{problem} Delete the unused columns.")
                yield cells
            yield from reader

    delimiters = declared[1] if declared and declared[1] not in '" \r' else _DELIMITERS
    return [Grid(partial(rows, each), lines, each, encoding) for each in delimiters], guessed


def _settle_encoding(name: str, opener: Opener, stated: str | None) -> tuple[str, int, bool]:
    with opener() as file:
        start = file.read(4096)
    marked = next((encoding for mark, encoding in _MARKS if start.startswith(mark)), None)
    code_page = locale.getencoding() if sys.platform == "win32" else "cp1252"
    if certain := marked or stated:
        candidates = [certain]
    elif start.count(0) > len(start) // 4:
        candidates = ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    else:
        candidates = ["utf-8", code_page]
    for encoding in candidates:
        try:
            lines = _count_lines(name, opener, encoding)
        except UnicodeError:
            if encoding == "utf-8":
                _refuse_damaged_utf8(name, opener)
            continue
        except (LookupError, ValueError):  # the latter for a name with a null character
            raise SheetError(
                name, f"there is no encoding {encoding!r}. Try utf-8, cp1252 or cp1251."
            ) from None
        return encoding, lines, encoding != candidates[0]
    reason = Message(
        "this is not {encodings} text. Save the file as CSV UTF-8 or xlsx, or enter its encoding.",
        set_options(encoding=None),
        encodings=" or ".join(candidates),
    )
    raise SheetError(name, reason)


def _refuse_damaged_utf8(name: str, opener: Opener) -> None:
    """Taking it for a code page would spoil every other name, for the sake of a stray byte."""
    with opener() as file:
        text = file.read(_CHUNK_CHARACTERS).decode(errors="replace")
    stray = text.count("\ufffd")
    if sum(not character.isascii() for character in text) > 2 * stray:
        line = text.partition("\ufffd")[0].count("\n") + 1
        where = f"on line {line}" if stray else "far down"
        reason = Message(
            "this is UTF-8 with a stray byte {where}. Correct the file or, if it is not UTF-8, "
            "enter its encoding.",
            set_options(encoding=None),
            where=where,
        )
        raise SheetError(name, reason)


def _count_lines(name: str, opener: Opener, encoding: str) -> int:
    """Decode the whole file once, so that no fault of this kind turns up half-way through."""
    lines = 0
    with opener() as file, io.TextIOWrapper(file, encoding) as text:
        while chunk := text.read(_CHUNK_CHARACTERS):
            if "\0" in chunk:
                raise SheetError(name, "this is not a sheet. Save it as CSV, xlsx, xls or ods.")
            if len(chunk) == _CHUNK_CHARACTERS and "\n" not in chunk:
                raise SheetError(name, "a line has over a million characters. Is this a sheet?")
            lines += chunk.count("\n")
            if lines > limits.ROWS:
                raise SheetError(name, f"it has over {limits.ROWS:,} rows. Split it.")
    return lines


def other_readings(text: str, guess: str) -> str | None:
    """Of a name that looks garbled in the code page that was guessed."""
    if not _GARBLED.search(text):
        return None
    content = text.encode(guess, "replace")
    return ", ".join(f"{content.decode(each, 'replace')!r} in {each}" for each in _CODE_PAGES)
