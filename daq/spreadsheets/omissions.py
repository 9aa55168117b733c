"""Describe the columns and rows that could change a sum of volumes, but were not used.

Each sentence becomes a warning on a report, so a column or row that is harmless gives none.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from daq.messages import Message
from daq.methods.rounding import last_digit
from daq.methods.vcf.units import LITRES_PER_UNIT
from daq.spreadsheets import non_data_rows
from daq.spreadsheets.body import Body
from daq.spreadsheets.cells import clean_text, column_letter
from daq.spreadsheets.header import Header
from daq.spreadsheets.headings import ColumnMatch
from daq.spreadsheets.numbers import possible_numbers
from daq.spreadsheets.units import DIMENSION, annotations_in, basis_in, unit_named
from daq.spreadsheets.volume_rows import Amount, VolumeRows

# A column's cells by row: the number for each decimal mark, and the unit.
_Entries = Mapping[int, tuple[dict[str, str], str]]


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{pattern})(?!\w)", re.IGNORECASE)


_DESCRIPTION = _words(
    r"remarks?|comments?|notes?|seals?|date|time|id|ref\w*|type|temp\w*|dens\w*|gravity|api|ppm"
    r"|capacity|full|fill\w*|max\w*|rate|uncertainty|legs?|position|zone"
)
_RESULT = _words(
    r"gsv|nsv|tcv|vcf|wcf|ctl|ctpl|std|standard|base"
    r"|vol\w*\.? corr\w*\.? f\w*|diff\w*|received|delivered|transferred|loaded|discharged"
    r"|weight|mass|tonnes?|tons?|mt|kg|lbs?"
)
_ADJUSTED = _words(r"net|corrected|corr\.? vol\w*")
_VCF = _words(r"vcf|ctl|ctpl|vol\w*\.? corr\w*\.? f\w*")
_LENGTH = _words(r"mm|cm|m|mtrs?|met(?:re|er)s?|ft|feet|inch(?:es)?")
_LEVEL = _words(r"ullages?|innages?|outages?|dips?|soundings?|levels?|heights?|dra(?:f|ugh)ts?")
_WATER = _words(r"(?<!sea )water(?! content)|f\.?w")
_SEDIMENT = _words(r"b?s ?& ?w|bsw|sediments?|sludge")
_SHELL = _words(r"ctsh|(?:shell|steel|therm\w*)\W+(?:\w+\W+)?(?:corr\w*|factor|exp\w*)")
_ROOF = _words(r"roof|fra|frc")
_CORRECTION = _words(
    r"corr(?:n|ections?)?|adj(?:ustments?)?|deduct\w*|wedge|obq|rob"
    r"|(?:pipe)?line (?:content|fill|vol)\w*"
)
_VOLUME = _words(r"vol(?:umes?)?|[gt]ov|quantity|qty")
_TOTAL_VOLUME = _words(r"tov|total (?:obs\w*\.? )?vol\w*")
_STATES_EMPTY = _words(r"empty|nil|mty|dry|none|not (?:used|in use|loaded)").search


def column_omissions(
    header: Header, matches: Mapping[str, ColumnMatch], unread: Sequence[int], volumes: VolumeRows
) -> Iterator[str]:
    """Yield a sentence for each relevant column that was not used, and each hidden one that was."""
    texts = [
        " ".join(heading.text for heading in headings) for headings in header.headings_by_column
    ]
    # "Free water, actual" is replaced by "Free water, corrected".
    replaced = {
        rival.position
        for used, *rivals in header.candidates.values()
        for rival in rivals
        if 0 < used.qualifier < rival.qualifier
    }
    for position in (position for position in unread if position not in replaced):
        if position < len(texts) and _is_relevant(position, texts, matches, volumes):
            yield Message(
                "Column {letter} of the spreadsheet, {header!r}, was not used in the calculation.",
                letter=column_letter(position),
                header=texts[position],
            )
    for match in matches.values():
        if match.position in header.grid.hidden_columns and match.position not in unread:
            yield Message(
                "Column {letter} of the spreadsheet, {header!r}, is hidden, but was used in the "
                "calculation.",
                letter=column_letter(match.position),
                header=match.text,
            )


def _is_relevant(
    position: int, texts: Sequence[str], matches: Mapping[str, ColumnMatch], volumes: VolumeRows
) -> bool:
    text = texts[position].replace("_", " ")
    entries = {row: possible_numbers(cells[position]) for row, cells in volumes.rows.items()}
    values = {Decimal(number) for numbers, _ in entries.values() for number in numbers.values()}
    unit = _volume_unit(text, [unit for _, unit in entries.values()])
    if not any(values):
        return False
    if _SHELL.search(text):
        return values != {1} and not matches.keys() & {"shell", "gov"}
    if _DESCRIPTION.search(text) and not _CORRECTION.search(text):
        return False
    if _WATER.search(text) and not _SEDIMENT.search(text):
        # A level of free water matters only if no volume allows for the water.
        return "gov" not in matches and (
            bool(unit) or not matches.keys() & {"free_water", "water_dip"}
        )
    if _ROOF.search(text):
        # The roof's weight, for example, is the source of an adjustment that was used.
        is_adjusted = matches.keys() & {"roof", "roof_to_subtract", "gov"}
        return bool(unit or _CORRECTION.search(text)) or not is_adjusted
    # A net volume is the spreadsheet's own result only if another column explains that volume.
    is_explained = matches.keys() & {"free_water", "gov", "shell"} or any(map(_VCF.search, texts))
    if _is_result_or_level(text, unit) or (is_explained and _ADJUSTED.search(text)):
        return False
    if _CORRECTION.search(text):
        # Without a unit, a correction beside a corrected level is a correction of that level.
        is_of_level = any(_LEVEL.search(other) and "corr" in other.casefold() for other in texts)
        return not (_DESCRIPTION.search(text) or (is_of_level and not unit))
    is_source_of_gov = "gov" in matches and _TOTAL_VOLUME.search(text)
    return bool(_SEDIMENT.search(text)) or (
        not is_source_of_gov and _holds_other_volumes(text, unit, entries, volumes)
    )


def _is_result_or_level(text: str, volume_unit: str) -> bool:
    if volume_unit and _CORRECTION.search(text) and not _ADJUSTED.search(text):
        return bool(_DESCRIPTION.search(text))  # such as "Temperature correction (m³)"
    is_level = not volume_unit and (_LENGTH.search(text) or _LEVEL.search(text))
    return bool(is_level or _RESULT.search(text) or basis_in(text).has_basis)


def _holds_other_volumes(text: str, unit: str, entries: _Entries, volumes: VolumeRows) -> bool:
    if "%" in text or not (unit or _VOLUME.search(text)) or _LEVEL.search(text):
        return False
    is_converted_result = unit_named(text) not in (None, volumes.unit)  # such as "Barrels"
    return not (is_converted_result or _repeats_volume(entries, unit or volumes.unit, volumes))


def _volume_unit(text: str, cell_units: Sequence[str]) -> str:
    """Return the unit of volume that a header or its cells state, or ""."""
    stated = [annotation.unit for annotation in annotations_in(f"units: {text}", "volume")]
    named = map(unit_named, (*re.split(r"[\s()\[\],]+", text), *cell_units))
    return next((unit for unit in (*stated, *named) if unit and DIMENSION[unit] == "volume"), "")


def _repeats_volume(entries: _Entries, unit: str, volumes: VolumeRows) -> bool:
    """Return whether a column states the volumes that were used, possibly in another unit."""
    litres, empty = LITRES_PER_UNIT.get(unit, Decimal(1)), Amount(Decimal(0), Decimal(0))
    return all(
        any(
            Amount(value * litres, (last_digit(value) / 2 + abs(value) / 10**5) * litres).equals(
                volumes.amounts.get(row, empty)
            )
            for value in map(Decimal, numbers.values())
        )
        for row, (numbers, _) in entries.items()
        if numbers
    )


def row_omissions(body: Body, volumes: VolumeRows) -> Iterator[str]:
    """Yield a sentence for each relevant row that was not used, and each doubtful one that was."""
    for row, cells in sorted(body.excluded_cells.items()):
        if template := _excluded_row_template(row, cells, body, volumes):
            label = _label_of(cells, volumes)
            yield Message(
                template,
                row=f"{row} ({label!r})" if label else row,
                volume=clean_text(cells[volumes.match.position]),
            )
    for row in sorted(body.visible_rows.partly_struck_rows & volumes.rows.keys()):
        yield Message(
            "Row {row} of the spreadsheet is partly struck through, but was used in the "
            "calculation.",
            row=row,
        )
    for row in volumes.possible_totals():
        yield Message(
            "Row {row} of the spreadsheet has no tank name and may be a total, but was counted as "
            "a tank.",
            row=row,
        )


def _label_of(cells: Sequence[str], volumes: VolumeRows) -> str:
    first = next(iter(non_data_rows.non_empty_texts(cells)), "")
    return volumes.name_in(cells) or ("" if non_data_rows.starts_with_number(first) else first)


def _excluded_row_template(
    row: int, cells: list[str], body: Body, volumes: VolumeRows
) -> str | None:
    reason, label, amount = (
        body.excluded_rows[row],
        _label_of(cells, volumes),
        volumes.amount_in(cells),
    )
    is_total = not label or non_data_rows.is_total(label)
    if amount is None:
        if not is_total and _has_level(cells, volumes):
            return "Row {row} of the spreadsheet has a level, but was not used in the calculation."
        if reason == "a line of text" and _names_a_tank(row, cells, volumes):
            return (
                "Row {row} of the spreadsheet names a tank, but has no volume. The tank is not "
                "included."
            )
        return None
    if non_data_rows.is_other_figure(label) and not non_data_rows.is_tank_name(label):
        return None
    if reason in ("hidden", "struck through"):
        if is_total and volumes.is_sum(row, amount):
            return None
        if reason == "hidden":
            return "Row {row} of the spreadsheet is hidden, and was not used in the calculation."
        return (
            "Row {row} of the spreadsheet is struck through, and was not used in the calculation."
        )
    is_tank = not is_total and non_data_rows.is_tank_name(label.rstrip(":"))
    if not is_tank and (reason != "a total" or volumes.is_sum(row, amount)):
        return None
    if is_total:
        return (
            "Row {row} of the spreadsheet states a total volume of {volume}, which is not the sum "
            "of the rows that were used."
        )
    return (
        "Row {row} of the spreadsheet has a volume of {volume}, but was not used in the "
        "calculation."
    )


def _has_level(cells: list[str], volumes: VolumeRows) -> bool:
    levels = (cells[position] for position in volumes.level_positions if position < len(cells))
    return any(clean_text(level)[:1].isdigit() for level in levels)


def _names_a_tank(row: int, cells: list[str], volumes: VolumeRows) -> bool:
    """Return whether a row without numbers is a tank, and not a heading or a remark."""
    name, texts = volumes.name_in(cells), non_data_rows.non_empty_texts(cells)
    if any(map(_STATES_EMPTY, texts)):
        return False
    if non_data_rows.is_tank_name(_label_of(cells, volumes)):
        return True
    # A heading, such as the name of a product, is repeated in the row below it.
    below = {
        text.casefold() for text in non_data_rows.non_empty_texts(volumes.rows.get(row + 1, ()))
    }
    is_in_table = not volumes.rows.keys().isdisjoint((row - 1, row + 1))
    return is_in_table and non_data_rows.may_be_name(name) and name.casefold() not in below
