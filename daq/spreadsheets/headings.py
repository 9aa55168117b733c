"""Combine the header cells of one column into its name, unit and basis."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from daq.messages import Message, sentences
from daq.spreadsheets.cells import clean_text, column_letter
from daq.spreadsheets.columns import Column, ColumnMatcher, Kind, Label
from daq.spreadsheets.problems import Problem
from daq.spreadsheets.units import (
    DIMENSION,
    UnitAnnotation,
    annotations_in,
    basis_in,
    mentions_dimension,
    mentions_other_dimension,
    parse_annotation,
)

# Above a column of this dimension, these words indicate a different quantity.
_OTHER_QUANTITIES = {
    "temperature": re.compile(r"(?:air|ambient|room|sea ?(?:water)?|shell)(?: temp\w*)?"),
    "volume": re.compile(r"(?:gross |net )?(?:standard|std|corrected|gsv|nsv)(?: vol\w*)?"),
    "density": re.compile(r"(?:observed|obs|relative|apparent)(?: dens\w*)?"),
}
_BRACKETS = re.compile(r"\s*[(\[](.*)[)\]]\s*")


@dataclass(frozen=True)
class Heading:
    """One cell of a header."""

    row: int
    position: int
    text: str
    is_inferred: bool = False  # the cell is further left, and may or may not apply to this column

    @property
    def cell(self) -> str:
        """The cell's reference, such as B3."""
        return f"{column_letter(self.position)}{self.row}"

    def problem(self, reason: str) -> Problem:
        """Return a problem that is located at this cell."""
        return Problem(sentences(f"cell {self.cell}:", reason), self.row, self.text)


@dataclass(frozen=True)
class ColumnMatch:
    """A spreadsheet column that was matched to a wanted column."""

    column: Column
    position: int
    annotation: UnitAnnotation = UnitAnnotation()  # noqa: RUF009 - it is frozen
    source: str = ""  # where the annotation was stated
    text: str = ""  # all its headings
    problems: tuple[Problem, ...] = ()
    rank: tuple[int, ...] = ()  # of several matches, the lowest is used
    qualifier: int = 0  # as in `Label`

    def with_annotation(self, annotation: UnitAnnotation, heading: Heading) -> "ColumnMatch":
        """Return a copy with a heading's unit and basis, or with a problem if they conflict."""
        units = self.column.units
        if self.column.accepts_tonnes:
            annotation = annotation.with_tonnes()
        if annotation.unknown or (units is not None and annotation.unit not in ("", *units)):
            remedy = (
                Message("Use one of these units: {units}.", units=", ".join(units))
                if units
                else "Remove the unit, because this column takes no unit." * (units == ())
            )
            reason = sentences(
                Message(
                    "{unit!r} is not a valid unit for this column.",
                    unit=annotation.unknown or annotation.unit,
                ),
                remedy,
            )
        elif annotation.has_basis and self.column.kind is not Kind.DENSITY:
            reason = Message(
                "The {column} must be the observed value, not a value {basis}. Use the column "
                "with the observed values.",
                column=self.column.display_name,
                basis=annotation,
            )
        elif annotation.contradicts(self.annotation):
            reason = Message(
                "The heading states {stated}, but {source} states {other}. Correct one of them.",
                stated=annotation,
                source=self.source,
                other=self.annotation,
            )
        else:
            source = self.source or f"cell {heading.cell}" * bool(annotation)
            return replace(self, annotation=self.annotation | annotation, source=source)
        return replace(self, problems=(*self.problems, heading.problem(reason)))


def match_column(
    headings: Sequence[Heading], main_row: int, matcher: ColumnMatcher, position: int
) -> ColumnMatch | None:
    """Match a column's headings, from the top down, to a wanted column, or return None."""
    for label, name_heading, *partner in _candidate_labels(headings, main_row, matcher):
        name_only = ColumnMatch(
            label.column, position, text=" ".join(heading.text for heading in headings)
        )
        match = name_only = name_only.with_annotation(label.annotation, name_heading)
        for heading in (
            sorted(headings, key=lambda heading: heading.is_inferred) * label.column.numeric
        ):
            if heading.row > name_heading.row and heading not in partner:
                match = match.with_annotation(
                    _annotation_below(heading.text, label, matcher), heading
                )
            elif heading != name_heading:
                match = with_group_heading(match, heading)
        rank = (
            len(match.problems) > len(name_only.problems),
            all(heading.row != main_row for heading in (name_heading, *partner)),
            label.qualifier,
            *(label.is_alias, bool(match.annotation.at), match.annotation.medium == "air"),
            name_heading.position != position,
        )
        return replace(match, rank=rank, qualifier=label.qualifier)
    return None


def _candidate_labels(
    headings: Sequence[Heading], main_row: int, matcher: ColumnMatcher
) -> Iterator[tuple[Label, Heading, *tuple[Heading, ...]]]:
    """Yield each label that the headings can form, with those headings, the likeliest first."""
    for upper, lower in pairwise(headings):
        lower_label = matcher.match(lower.text)
        for first, second in ((upper, lower), (lower, upper)):
            label = matcher.match_pair(first.text, second.text)
            if label and not (
                lower_label and (upper.is_inferred or lower_label.column is label.column)
            ):
                yield label, second, first
    for heading in sorted(headings, key=lambda heading: (heading.row != main_row, -heading.row)):
        if not heading.is_inferred and (label := matcher.match(heading.text)):
            yield label, heading
    for upper, lower in pairwise(headings):  # "Density" over "in air" and "in vacuo"
        annotation = parse_annotation(lower.text)
        if (
            upper.is_inferred
            and annotation
            and not annotation.unknown
            and (label := matcher.match(upper.text))
        ):
            yield label, upper


def _annotation_below(text: str, label: Label, matcher: ColumnMatcher) -> UnitAnnotation:
    repeated = matcher.match(text)
    return (
        repeated.annotation
        if repeated and repeated.column is label.column
        else parse_annotation(text)
    )


def with_group_heading(match: ColumnMatch, heading: Heading) -> ColumnMatch:
    """Apply the heading of a group of columns. Only the parts relevant to this column are used."""
    column, text = match.column, clean_text(heading.text)
    dimension, brackets = column.dimension, _BRACKETS.search(text)
    bare = _BRACKETS.sub("", text).casefold().rstrip(".")
    if mentions_other_dimension(text, dimension) or column.is_contract_term or not dimension:
        return match
    if dimension in _OTHER_QUANTITIES and _OTHER_QUANTITIES[dimension].fullmatch(bare):
        reason = Message(
            "The column below this heading was read as '{column}', but the heading names a "
            "different quantity. Correct the heading, or use another column.",
            column=column.display_name,
        )
        return replace(match, problems=(*match.problems, heading.problem(reason)))

    annotations = (
        [whole]
        if not (whole := parse_annotation(text)).unknown
        else annotations_in(text, dimension)
    )
    if whole.unknown and dimension in ("volume", "density"):
        annotations.append(basis_in(text))
    if brackets and (not bare or (mentions_dimension(bare, dimension) and " " not in bare)):
        annotations.append(parse_annotation(brackets[1]))
    elif whole.unknown and text.startswith("°"):
        annotations.append(whole)
    for annotation in annotations:
        if dimension == "temperature":
            annotation = UnitAnnotation(annotation.unit, unknown=annotation.unknown)
        if heading.is_inferred:
            fits = DIMENSION.get(annotation.unit) == dimension and not match.annotation.unit
            if (
                annotation.has_basis
                and not mentions_dimension(text, dimension)
                and not match.annotation.has_basis
            ):
                reason = Message(
                    "It is not clear whether this heading applies to the column {header!r}. The "
                    "heading is above a group of columns. If the heading applies, add its text to "
                    "that column's header.",
                    header=match.text,
                )
                return replace(match, problems=(*match.problems, heading.problem(reason)))
            annotation = (
                replace(annotation, unit=annotation.unit * fits)
                if mentions_dimension(text, dimension) or fits
                else UnitAnnotation()
            )
        match = match.with_annotation(annotation, heading)
    return match
