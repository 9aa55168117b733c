"""Read CSV and TSV files: detect the encoding, and split the rows at each likely delimiter."""

import codecs
import csv
import io
import locale
import re
import sys
from collections.abc import Iterator
from functools import partial
from itertools import islice

from daq.messages import Message, sentences, set_options
from daq.spreadsheets import limits
from daq.spreadsheets.cells import Grid
from daq.spreadsheets.problems import SheetError
from daq.spreadsheets.source import Opener

_BYTE_ORDER_MARKS = (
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
# Text decoded with the wrong code page: whole words of accented letters, or symbols within words.
_GARBLED = re.compile(
    r"[À-ÿ]{3}|(?<!\S)[À-ÿ]{1,2}(?![^\W\d_])(?<![×à])|[^\W\d_][£¥¯³¹¼¾¿][^\W\d_]|^[£¥¯]"
)
_CODE_PAGES = ("cp1252", "cp1251", "cp1250", "cp1253")


def text_grids(
    file_name: str, opener: Opener, stated_encoding: str | None
) -> tuple[list[Grid], bool]:
    """Return one grid for each possible delimiter, and whether the encoding was guessed."""
    encoding, lines, is_guessed = _detect_encoding(file_name, opener, stated_encoding)

    def open_text() -> io.TextIOWrapper:
        return io.TextIOWrapper(opener(), encoding, newline="")

    with open_text() as text:
        declared = re.fullmatch(r'"?sep=(.)"?[,;\t]*\r?\n?', text.readline(), re.IGNORECASE)
        text.seek(0)
        if markup := _MARKUP.match(text.read(1000)):
            kind = "PDF" if markup["pdf"] else "HTML or XML"
            raise SheetError(
                file_name,
                Message(
                    "The file contains {kind}, and is not a spreadsheet. Open it in a "
                    "spreadsheet program, and save it as xlsx or CSV.",
                    kind=kind,
                ),
            )

    def rows(delimiter: str) -> Iterator[list[str]]:
        with open_text() as text:
            if declared:
                text.readline()  # a spreadsheet hides this line, and does not number it
            reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True, strict=True)
            # The header search is slow for wide rows. Later rows are just cut to its width.
            for cells in islice(reader, 2 * limits.ROWS_ABOVE_HEADER):
                if len(cells) > limits.COLUMNS:
                    problem = Message(
                        "A row has over {limit:,} columns, which is the limit. Delete the unused "
                        "columns.",
                        limit=limits.COLUMNS,
                    )
                    raise SheetError(file_name, problem)
                yield cells
            yield from reader

    delimiters = declared[1] if declared and declared[1] not in '" \r' else _DELIMITERS
    return [
        Grid(partial(rows, delimiter), lines, delimiter, encoding) for delimiter in delimiters
    ], is_guessed


def _detect_encoding(
    file_name: str, opener: Opener, stated_encoding: str | None
) -> tuple[str, int, bool]:
    """Return the encoding, the number of lines, and whether the encoding was guessed."""
    with opener() as file:
        start = file.read(4096)
    bom_encoding = next(
        (encoding for mark, encoding in _BYTE_ORDER_MARKS if start.startswith(mark)), None
    )
    code_page = locale.getencoding() if sys.platform == "win32" else "cp1252"
    if known_encoding := bom_encoding or stated_encoding:
        candidates = [known_encoding]
    elif start.count(0) > len(start) // 4:
        candidates = ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    else:
        candidates = ["utf-8", code_page]
    for encoding in candidates:
        try:
            lines = _count_lines(file_name, opener, encoding)
        except UnicodeError:
            if encoding == "utf-8":
                _reject_damaged_utf8(file_name, opener)
            continue
        except (LookupError, ValueError):  # ValueError if the name contains a null character
            raise SheetError(
                file_name,
                Message(
                    "The text encoding (character set) {encoding!r} is unknown. Enter an encoding "
                    "such as utf-8, cp1252 or cp1251.",
                    encoding=encoding,
                ),
            ) from None
        return encoding, lines, encoding != candidates[0]
    reason = Message(
        "The file cannot be read as text in the encoding (character set) {encodings}. Save the "
        "file as CSV UTF-8 or xlsx, or enter its encoding.",
        set_options(encoding=None),
        encodings=" or ".join(candidates),
    )
    raise SheetError(file_name, reason)


def _reject_damaged_utf8(file_name: str, opener: Opener) -> None:
    """Reject UTF-8 with a few invalid bytes. A code page would garble all non-ASCII names."""
    with opener() as file:
        text = file.read(_CHUNK_CHARACTERS).decode(errors="replace")
    invalid_bytes = text.count("\ufffd")
    if sum(not character.isascii() for character in text) > 2 * invalid_bytes:
        line = text.partition("\ufffd")[0].count("\n") + 1
        problem = Message(
            "The file has the text encoding UTF-8, but contains an unreadable character on line "
            "{line}."
            if invalid_bytes
            else (
                "The file has the text encoding UTF-8, but contains an unreadable character after "
                "line {line}."
            ),
            line=line,
        )
        remedy = Message(
            "Replace the unreadable character in the file. If the file has another text encoding, "
            "enter that encoding instead.",
            set_options(encoding=None),
        )
        raise SheetError(file_name, sentences(problem, remedy))


def _count_lines(file_name: str, opener: Opener, encoding: str) -> int:
    """Decode the whole file and count its lines, so that decoding errors are found early."""
    lines = 0
    with opener() as file, io.TextIOWrapper(file, encoding) as text:
        while chunk := text.read(_CHUNK_CHARACTERS):
            if "\0" in chunk:
                raise SheetError(
                    file_name,
                    "The file is not a spreadsheet. Save the data as CSV, xlsx, xls or ods.",
                )
            if len(chunk) == _CHUNK_CHARACTERS and "\n" not in chunk:
                raise SheetError(
                    file_name,
                    "A line has over a million characters. Check that the file is a spreadsheet.",
                )
            lines += chunk.count("\n")
            if lines > limits.ROWS:
                raise SheetError(
                    file_name,
                    Message(
                        "The file has over {limit:,} rows, which is the limit. Split it into "
                        "smaller files.",
                        limit=limits.ROWS,
                    ),
                )
    return lines


def alternative_decodings(text: str, guess: str) -> str | None:
    """List a text's decodings in other code pages, or return None if it does not look garbled."""
    if not _GARBLED.search(text):
        return None
    content = text.encode(guess, "replace")
    return ", ".join(
        f"{content.decode(code_page, 'replace')!r} in {code_page}" for code_page in _CODE_PAGES
    )
