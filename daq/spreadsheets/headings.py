"""What the cells that head one column say together: its name, its unit and its basis."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from daq.spreadsheets.cells import letter, tidy
from daq.spreadsheets.columns import Column, Kind, Label, Labels
from daq.spreadsheets.problems import Problem
from daq.spreadsheets.units import (
    DIMENSION,
    Said,
    basis_in,
    declared_in,
    names,
    names_another,
    said_in,
)

# Over a column of this dimension, these words make it another quantity than the one wanted.
_OTHER_THINGS = {
    "temperature": re.compile(r"(?:air|ambient|room|sea ?(?:water)?|shell)(?: temp\w*)?"),
    "volume": re.compile(r"(?:gross |net )?(?:standard|std|corrected|gsv|nsv)(?: vol\w*)?"),
    "density": re.compile(r"(?:observed|obs|relative|apparent)(?: dens\w*)?"),
}
_BRACKETS = re.compile(r"\s*[(\[](.*)[)\]]\s*")


@dataclass(frozen=True)
class Heading:
    row: int
    position: int
    text: str
    guessed: bool = False  # it stands further left, and may or may not have reached this far

    @property
    def cell(self) -> str:
        return f"{letter(self.position)}{self.row}"

    def problem(self, reason: str) -> Problem:
        return Problem(f"cell {self.cell}: {reason}", self.row, self.text)


@dataclass(frozen=True)
class Match:
    """A column of the sheet, taken for one that is wanted."""

    column: Column
    position: int
    said: Said = Said()  # noqa: RUF009 - it is frozen
    source: str = ""  # where that was said
    text: str = ""  # all its headings
    problems: tuple[Problem, ...] = ()
    rank: tuple[bool, ...] = ()  # of several, the lowest is taken

    def told(self, said: Said, heading: Heading) -> "Match":
        """With what one more heading says."""
        units = self.column.units
        if said.unknown or (units is not None and said.unit not in ("", *units)):
            remedy = f"Use {', '.join(units)}." if units else "It takes none." * (units == ())
            reason = f"{said.unknown or said.unit!r} is not a unit of this column. {remedy}"
        elif said.has_basis and self.column.kind is not Kind.DENSITY:
            reason = f"the {self.column.words} must be as it was read, and not {said}."
        elif said.contradicts(self.said):
            reason = f"this says {said}, but {self.source} says {self.said}. Make them agree."
        else:
            source = self.source or f"cell {heading.cell}" * bool(said)
            return replace(self, said=self.said | said, source=source)
        return replace(self, problems=(*self.problems, heading.problem(reason.strip())))


def match_of(stack: Sequence[Heading], main_row: int, labels: Labels, at: int) -> Match | None:
    """`stack` is a column's headings, from the top down."""
    for label, named_in, *partner in _labelled(stack, main_row, labels):
        own = Match(label.column, at, text=" ".join(each.text for each in stack))
        match = own = own.told(label.said, named_in)
        for heading in sorted(stack, key=lambda each: each.guessed) * label.column.numeric:
            if heading.row > named_in.row and heading not in partner:
                match = match.told(_said_below(heading.text, label, labels), heading)
            elif heading != named_in:
                match = told_above(match, heading)
        rank = (
            len(match.problems) > len(own.problems),
            all(each.row != main_row for each in (named_in, *partner)),
            *(label.by_alias, bool(match.said.at), match.said.medium == "air"),
            named_in.position != at,
        )
        return replace(match, rank=rank)
    return None


def _labelled(
    stack: Sequence[Heading], main_row: int, labels: Labels
) -> Iterator[tuple[Label, Heading, *tuple[Heading, ...]]]:
    """Each name that the headings could give, the likeliest first."""
    for upper, lower in pairwise(stack):
        alone = labels.of(lower.text)
        for first, second in ((upper, lower), (lower, upper)):
            label = labels.of_both(first.text, second.text)
            if label and not (alone and (upper.guessed or alone.column is label.column)):
                yield label, second, first
    for heading in sorted(stack, key=lambda each: (each.row != main_row, -each.row)):
        if not heading.guessed and (label := labels.of(heading.text)):
            yield label, heading
    for upper, lower in pairwise(stack):  # "Density" over "in air" and "in vacuo"
        said = said_in(lower.text)
        if upper.guessed and said and not said.unknown and (label := labels.of(upper.text)):
            yield label, upper


def _said_below(text: str, label: Label, labels: Labels) -> Said:
    again = labels.of(text)
    return again.said if again and again.column is label.column else said_in(text)


def told_above(match: Match, heading: Heading) -> Match:
    """A heading over a group of columns may say anything, so only what bears on this one counts."""
    column, text = match.column, tidy(heading.text)
    dimension, brackets = column.dimension, _BRACKETS.search(text)
    bare = _BRACKETS.sub("", text).casefold().rstrip(".")
    if names_another(text, dimension) or column.is_a_term or not dimension:
        return match
    if dimension in _OTHER_THINGS and _OTHER_THINGS[dimension].fullmatch(bare):
        reason = f"a {column.words} under this heading is not the one that is wanted."
        return replace(match, problems=(*match.problems, heading.problem(reason)))

    found = [whole] if not (whole := said_in(text)).unknown else declared_in(text, dimension)
    if whole.unknown and dimension in ("volume", "density"):
        found.append(basis_in(text))
    if brackets and (not bare or (names(bare, dimension) and " " not in bare)):
        found.append(said_in(brackets[1]))
    elif whole.unknown and text.startswith("°"):
        found.append(whole)
    for said in found:
        if dimension == "temperature":
            said = Said(said.unit, unknown=said.unknown)
        if heading.guessed:
            fits = DIMENSION.get(said.unit) == dimension and not match.said.unit
            if said.has_basis and not names(text, dimension) and not match.said.has_basis:
                reason = f"this may or may not hold for {match.text!r}. Say it in that header."
                return replace(match, problems=(*match.problems, heading.problem(reason)))
            said = (
                replace(said, unit=said.unit * fits) if names(text, dimension) or fits else Said()
            )
        match = match.told(said, heading)
    return match
