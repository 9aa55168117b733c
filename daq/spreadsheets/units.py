"""Units, and a density's basis, as people write them."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import astuple, dataclass

# Each unit's spellings, without case, spaces or punctuation. Some are here only to be refused.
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
_NAMED = {
    "mass": r"mass|weigh",
    "temperature": r"temp",
    "volume": r"\bvol|\b[gt]ov\b|quantit",
    "density": r"\bdens",
    "share": r"share|percent",
}

_MEDIUM = re.compile(r"\b(?:in )?(?:(air)|vac(?:uo|uum)?)\b\.?")
_DEGREES = r"(\d\d(?:[.,]\d+)?) ?(?:°|o|deg(?:rees?)?\.?)? ?([cf])?(?![\w/.,%]*[\w%])"
_AT = re.compile(rf"(?:@ ?|\bat |(?<![\w/.,^-])){_DEGREES}")
_PLAINLY_AT = re.compile(rf"(?:@ ?|\bat ){_DEGREES}")
_USUAL_SCALE = {"15": "C", "20": "C", "25": "C", "60": "F"}
_SAYS_NOTHING = re.compile(
    r"\b(?:(?:scale )?div(?:s|isions?)?|deg(?:rees?)?(?!\W*\w)|at base|n/a)\b|[\W_]"
)
_WORD = re.compile(r"[^\W_]+|%")


@dataclass(frozen=True)
class Said:
    """What a header or a cell says of its numbers. Whatever it leaves unsaid is empty."""

    unit: str = ""
    medium: str = ""  # "air" or "vacuo"
    at: str = ""  # a temperature, as in "15C"
    unknown: str = ""  # words that were not understood

    def __bool__(self) -> bool:
        return any(astuple(self))

    def __or__(self, other: "Said") -> "Said":
        return Said(*(a or b for a, b in zip(astuple(self), astuple(other), strict=True)))

    def contradicts(self, other: "Said") -> bool:
        def meaning(said: Said) -> tuple[str, ...]:
            return said.unit.replace("kg/L", "g/mL"), said.medium, said.at

        return any(a and b and a != b for a, b in zip(meaning(self), meaning(other), strict=True))

    @property
    def has_basis(self) -> bool:
        return bool(self.medium or self.at)

    def __str__(self) -> str:
        unit = f"°{self.unit}" if self.unit in ("C", "F") else self.unit
        at = self.at and f"at {self.at[:-1]} °{self.at[-1]}"
        return " ".join(filter(None, (unit, self.medium and f"in {self.medium}", at, self.unknown)))


def _folded(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text.replace("˚", "°")).casefold()
    return " ".join(plain.replace("_", " ").split())


def unit_named(text: str) -> str | None:
    """The usual spelling of a unit as a person wrote it."""
    return _UNITS.get("".join(_WORD.findall(re.sub(r"^\W*(?:in |units?:)", "", _folded(text)))))


def said_in(text: str) -> Said:
    """Of a text that should hold nothing but a unit and a basis: "kg/m³ in air @ 15 °C"."""
    rest, medium, at = _folded(text), "", ""
    if found := _MEDIUM.search(rest):
        medium, rest = _medium(found), rest.replace(found[0], " ", 1)
    if (found := _AT.search(rest)) and (at := _temperature(found)):
        rest = rest[: found.start()] + rest[found.end() :]
    if unit := unit_named(rest):
        return Said(unit, medium, at)
    return Said("", medium, at, rest.strip(" ()[],") if _SAYS_NOTHING.sub("", rest) else "")


def declared_in(text: str, dimension: str) -> list[Said]:
    """What a title or a remark says of a whole column: "All temperatures in °F"."""
    folded, found = _folded(text), []
    if dimension == "density" and names(folded, "density"):
        clause = re.split(r";|\bweigh|\bmass", folded[folded.index("dens") :])[0]
        found += [Said(medium=_medium(each)) for each in _MEDIUM.finditer(clause)]
        found += [Said(at=_temperature(each)) for each in _PLAINLY_AT.finditer(clause)]
    for unit, before, spelling, after in _units_in(folded):
        if DIMENSION[unit] == dimension and _declares(before, spelling, after, dimension):
            found.append(Said(unit))
    return [each for each in found if each]


def _units_in(folded: str) -> Iterator[tuple[str, str, str, str]]:
    words, taken_to = list(re.finditer(r"°? ?[^\W\d_][^\W_]*(?:/[^\W_]+)?", folded)), 0
    for first, word in enumerate(words):
        for last in words[first : first + 2][::-1]:
            spelling = folded[word.start() : last.end()].strip()
            unit = None if spelling.startswith("in ") or spelling == "of" else unit_named(spelling)
            if unit and word.start() >= taken_to:
                taken_to = last.end()
                yield unit, folded[: word.start()], spelling, folded[last.end() :]


def _declares(before: str, spelling: str, after: str, dimension: str) -> bool:
    """Not a value's unit, as in "Air temp (°F): 72", nor a word in a name, as in "MT Gal Star"."""
    if re.search(r"\d ?$", before) or re.match(r"[)\]:= ]*-?\d", after):
        return False
    leading = re.split(r"\d|;", before)[-1][-40:]
    subjects = list(re.finditer(rf"(\w+ )?(?:{_NAMED[dimension]}|\bunits?\b|figures)", leading))
    if not subjects:
        in_brackets = re.search(r"[(\[](?:in)? ?$", before) and re.match(r"[)\],]", after)
        return bool(in_brackets) or "°" in spelling
    if (subjects[-1][1] or "").strip() in ("air", "ambient", "room", "sea", "shell"):
        return False
    introduced = re.search(r"(?:[(\[:=]|\b(?:in|scale|units?)) ?$", before)
    return bool(introduced) or len(spelling) > 2 or not spelling.isalpha()


def names(text: str, dimension: str) -> bool:
    return dimension in _NAMED and bool(re.search(_NAMED[dimension], text.casefold()))


def names_another(text: str, dimension: str) -> bool:
    return not names(text, dimension) and any(names(text, other) for other in _NAMED)


def basis_in(text: str) -> Said:
    """The medium and the temperature in a text that may say other things too."""
    medium, at = _MEDIUM.search(_folded(text)), _PLAINLY_AT.search(_folded(text))
    return Said(medium=_medium(medium) if medium else "", at=_temperature(at) if at else "")


def _medium(found: re.Match[str]) -> str:
    return "air" if found[1] else "vacuo"


def _temperature(found: re.Match[str]) -> str:
    degrees = re.sub(r"\.0+$", "", found[1].replace(",", "."))
    scale = (found[2] or "").upper() or _USUAL_SCALE.get(degrees)
    return f"{degrees}{scale}" if scale else ""
