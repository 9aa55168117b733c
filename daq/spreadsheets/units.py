"""Parse the units in headers and cells, and the basis of a density (medium and temperature)."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import astuple, dataclass

# Each unit's spellings, without case, spaces or punctuation. Some are recognised only to be
# rejected.
_SPELLINGS = {
    "mass": {
        "g": "g gm gram grams gramme grammes",
        "mg": "mg milligrams",
        "kg": "kg kgs",
        "oz": "oz",
        "lb": "lb lbs",
    },
    "temperature": {
        "C": "c oc degc degreec degreesc celsius centigrade degreescelsius",
        "F": "f of degf degreef degreesf fahrenheit degreesfahrenheit",
        "K": "k kelvin",
    },
    "volume": {
        "mL": "ml cm3",
        "L": "l litre litres liter liters ltr ltrs dm3",
        "hL": "hl",
        "m3": "m3 cbm cum cumtr cumtrs cubm cubicmetres cubicmeters kl kilolitres kiloliters",
        "ft3": "ft3 cuft cft cubicfeet",
        "gal": "gal gals gallon gallons usgal usgals usg usgallons",
        "imperial gal": "impgal impgals impgallons imperialgal imperialgallons ukgal ukgallons",
        "bbl": "bbl bbls barrel barrels usbbl usbbls usbarrels",
    },
    "density": {
        "g/mL": "gml gcm3 gcc gmcc gmml gperml",
        "kg/m3": "kgm3 kgperm3 kgcum kgcbm kgkl gl",
        "kg/L": "kgl kgdm3 kgperl kgltr kglitre kgliter tm3 mtm3 tonnem3 tonnesm3 tcbm mtcbm mtkl",
        "lb/gal": "lbgal lbsgal lbpergal lbusgal lbsusgal",
        "lb/ft3": "lbft3 lbcuft",
    },
    "share": {"%": "% pct percent"},
}
DIMENSION = {unit: dimension for dimension, units in _SPELLINGS.items() for unit in units}
_UNITS = {
    spelling: unit
    for units in _SPELLINGS.values()
    for unit, spellings in units.items()
    for spelling in spellings.split()
}
_DIMENSION_WORDS = {
    "mass": r"mass|weigh",
    "temperature": r"temp",
    "volume": r"\bvol|\b[gt]ov\b|quantit",
    "density": r"\bdens",
    "share": r"share|percent",
}

_MEDIUM = re.compile(r"\b(?:in )?(?:(air)|vac(?:uo|uum)?)\b\.?")
_DEGREES = r"(\d\d(?:[.,]\d+)?) ?(?:°|o|deg(?:rees?)?\.?)? ?([cf])?(?![\w/.,%]*[\w%])"
_TEMPERATURE = re.compile(rf"(?:@ ?|\bat |(?<![\w/.,^-])){_DEGREES}")
_EXPLICIT_TEMPERATURE = re.compile(rf"(?:@ ?|\bat ){_DEGREES}")
_DEFAULT_SCALE = {"15": "C", "20": "C", "25": "C", "60": "F"}
_IGNORABLE = re.compile(
    r"\b(?:(?:scale )?div(?:s|isions?)?|deg(?:rees?)?(?!\W*\w)|at base|n/a)\b|[\W_]"
)
_TONNES = re.compile(r"(?:in )?(?:m[./]? ?t\.?|t|(?:metric )?tonnes?|metric tons?)")
_WORD = re.compile(r"[^\W_]+|%")


@dataclass(frozen=True)
class UnitAnnotation:
    """The unit and basis that a header or cell states. A part that is not stated is empty.

    The basis of a value is its medium (in air or in vacuo) and its reference temperature.
    """

    unit: str = ""
    medium: str = ""  # "air" or "vacuo"
    at: str = ""  # a temperature, as in "15C"
    unknown: str = ""  # words that were not understood

    def __bool__(self) -> bool:
        return any(astuple(self))

    def __or__(self, other: "UnitAnnotation") -> "UnitAnnotation":
        return UnitAnnotation(*(a or b for a, b in zip(astuple(self), astuple(other), strict=True)))

    def contradicts(self, other: "UnitAnnotation") -> bool:
        """Return whether both annotations state a part, and state it differently."""

        def meaning(annotation: UnitAnnotation) -> tuple[str, ...]:
            return annotation.unit.replace("kg/L", "g/mL"), annotation.medium, annotation.at

        return any(a and b and a != b for a, b in zip(meaning(self), meaning(other), strict=True))

    def with_tonnes(self) -> "UnitAnnotation":
        """Return a copy in which a spelling of tonnes, with any medium, is the unit."""
        if not _TONNES.fullmatch(self.unknown):
            return self
        return UnitAnnotation(f"t in {self.medium}" if self.medium else "t", at=self.at)

    @property
    def has_basis(self) -> bool:
        """Whether a medium (air or vacuo) or a temperature is stated."""
        return bool(self.medium or self.at)

    def __str__(self) -> str:
        unit = f"°{self.unit}" if self.unit in ("C", "F") else self.unit
        temperature = self.at and f"at {self.at[:-1]} °{self.at[-1]}"
        return " ".join(
            filter(None, (unit, self.medium and f"in {self.medium}", temperature, self.unknown))
        )


def _normalise_unit_text(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text.replace("˚", "°")).casefold()
    return " ".join(plain.replace("_", " ").split())


def unit_named(text: str) -> str | None:
    """Return the standard spelling of a unit, or None if the text is not a known unit."""
    return _UNITS.get(
        "".join(_WORD.findall(re.sub(r"^\W*(?:in |units?:)", "", _normalise_unit_text(text))))
    )


def parse_annotation(text: str) -> UnitAnnotation:
    """Parse a text that should contain only a unit and a basis, such as "kg/m³ in air @ 15 °C"."""
    rest, medium, temperature = _normalise_unit_text(text), "", ""
    if match := _MEDIUM.search(rest):
        medium, rest = _matched_medium(match), rest.replace(match[0], " ", 1)
    if (match := _TEMPERATURE.search(rest)) and (temperature := _matched_temperature(match)):
        rest = rest[: match.start()] + rest[match.end() :]
    if unit := unit_named(rest):
        return UnitAnnotation(unit, medium, temperature)
    return UnitAnnotation(
        "", medium, temperature, rest.strip(" ()[],") if _IGNORABLE.sub("", rest) else ""
    )


def annotations_in(text: str, dimension: str) -> list[UnitAnnotation]:
    """Return what a title or remark states for a whole column: "All temperatures in °F"."""
    folded, annotations = _normalise_unit_text(text), []
    if dimension == "density" and mentions_dimension(folded, "density"):
        clause = re.split(r";|\bweigh|\bmass", folded[folded.index("dens") :])[0]
        annotations += [
            UnitAnnotation(medium=_matched_medium(match)) for match in _MEDIUM.finditer(clause)
        ]
        annotations += [
            UnitAnnotation(at=_matched_temperature(match))
            for match in _EXPLICIT_TEMPERATURE.finditer(clause)
        ]
    for unit, before, spelling, after in _find_units(folded):
        if DIMENSION[unit] == dimension and _is_unit_declaration(
            before, spelling, after, dimension
        ):
            annotations.append(UnitAnnotation(unit))
    return [annotation for annotation in annotations if annotation]


def _find_units(folded: str) -> Iterator[tuple[str, str, str, str]]:
    words, consumed_to = list(re.finditer(r"°? ?[^\W\d_][^\W_]*(?:/[^\W_]+)?", folded)), 0
    for first, word in enumerate(words):
        for last in words[first : first + 2][::-1]:
            spelling = folded[word.start() : last.end()].strip()
            unit = None if spelling.startswith("in ") or spelling == "of" else unit_named(spelling)
            if unit and word.start() >= consumed_to:
                consumed_to = last.end()
                yield unit, folded[: word.start()], spelling, folded[last.end() :]


def _is_unit_declaration(before: str, spelling: str, after: str, dimension: str) -> bool:
    """Exclude a value's unit ("Air temp (°F): 72") and a word in a name ("MT Gal Star")."""
    if re.search(r"\d ?$", before) or re.match(r"[)\]:= ]*-?\d", after):
        return False
    leading = re.split(r"\d|;", before)[-1][-40:]
    subjects = list(
        re.finditer(rf"(\w+ )?(?:{_DIMENSION_WORDS[dimension]}|\bunits?\b|figures)", leading)
    )
    if not subjects:
        in_brackets = re.search(r"[(\[](?:in)? ?$", before) and re.match(r"[)\],]", after)
        return bool(in_brackets) or "°" in spelling
    if (subjects[-1][1] or "").strip() in ("air", "ambient", "room", "sea", "shell"):
        return False
    introduced = re.search(r"(?:[(\[:=]|\b(?:in|scale|units?)) ?$", before)
    return bool(introduced) or len(spelling) > 2 or not spelling.isalpha()


def mentions_dimension(text: str, dimension: str) -> bool:
    """Return whether a text contains a word for a dimension, such as "temp" for temperature."""
    return dimension in _DIMENSION_WORDS and bool(
        re.search(_DIMENSION_WORDS[dimension], text.casefold())
    )


def mentions_other_dimension(text: str, dimension: str) -> bool:
    """Return whether a text mentions another dimension, and not this dimension."""
    return not mentions_dimension(text, dimension) and any(
        mentions_dimension(text, other) for other in _DIMENSION_WORDS
    )


def basis_in(text: str) -> UnitAnnotation:
    """Return the medium and the temperature in a text that may also contain other words."""
    medium, temperature = (
        _MEDIUM.search(_normalise_unit_text(text)),
        _EXPLICIT_TEMPERATURE.search(_normalise_unit_text(text)),
    )
    return UnitAnnotation(
        medium=_matched_medium(medium) if medium else "",
        at=_matched_temperature(temperature) if temperature else "",
    )


def _matched_medium(match: re.Match[str]) -> str:
    return "air" if match[1] else "vacuo"


def _matched_temperature(match: re.Match[str]) -> str:
    degrees = re.sub(r"\.0+$", "", match[1].replace(",", "."))
    scale = (match[2] or "").upper() or _DEFAULT_SCALE.get(degrees)
    return f"{degrees}{scale}" if scale else ""
