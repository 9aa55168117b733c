"""Run the standards' worked examples and a reference calibration on the installed software."""

import sqlite3
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory

from daq.audit.verify import verify_lab
from daq.cargo import conversion_views
from daq.cargo.custom_products import AddProductRequest, add_product
from daq.cargo.single_conversion import ConversionRequest, convert_tank
from daq.cargo.sources import ContentsLookup
from daq.importing.importer import import_sheet
from daq.lab.folder import Lab
from daq.methods import iso5281
from daq.methods.vcf import petroleum
from daq.methods.vcf.units import Density, Gravity, Temperature
from daq.spreadsheets.reader import Upload
from db.checkpoints import has_wal_reset_bug


@dataclass(frozen=True)
class SelfTestCheck:
    """One value that the self-test calculated, and the value that was expected."""

    subject: str
    quantity: str
    expected: str
    found: str

    @property
    def passed(self) -> bool:
        """Whether the calculated value equals the expected value."""
        return self.found == self.expected


_IMPERIAL = ConversionRequest(product="p-xylene", temperature="88.7F", base="60F", volume="9280gal")
_METRIC = ConversionRequest(product="p-xylene", temperature="31.7C", base="15C", volume="35129L")
_ASPHALT = ConversionRequest(product="asphalt", temperature="135C", base="15C", volume="5000m3")

# Each figure is compared to the number of digits that is written here.
_CONVERSION_KEYS = ("vcf", "volume_base", "weight_vacuo", "weight_air")
_CONVERSIONS = {
    replace(_IMPERIAL, density="0.8646"): "0.984143256178 9132.849417 65897.49676 65815.96086",
    # The printed example drops a digit of 1.000149926, and so has 29831.734 in air.
    replace(_METRIC, density="0.8646"): "0.983411909350 34546.276964 29868.71106 29831.754",
    replace(_METRIC, base="20C"): "0.988291434091 34717.689788",
    replace(_IMPERIAL, edition="2009"): "0.98414 9132.8 65894 65813",
    replace(_IMPERIAL, edition="2009", product="mixed-xylenes", density="0.87638"): (
        "0.98438 9135.0 66811 66729"
    ),
    replace(_ASPHALT, density="1015kg/m3"): "0.9266 4633",
    replace(_ASPHALT, temperature="307F", base="60F", volume="347m3", relative_density="0.960"): (
        "0.9058 314.3"
    ),
}

# API MPMS 11.1-2004, 11.1.6.1, examples 1 to 6 and 15: the group, the density at 60 °F and the
# temperature in °F. Some examples have a pressure, so each is compared by its printed CTL.
_CTL_EXAMPLES: dict[tuple[petroleum.Group, Density | Gravity, str], str] = {
    ("A", Gravity(Decimal("17.785"), "API gravity"), "-27.7"): "1.033011591958",
    ("A", Gravity(Decimal(-10), "API gravity"), "301.93"): "0.938051116886",
    ("B", Gravity(Decimal("19.4"), "API gravity"), "48.04"): "1.004858068990",
    ("B", Gravity(Decimal("0.7943"), "relative density"), "85"): "0.986832406683",
    ("B", Gravity(Decimal("48.0015"), "API gravity"), "55.9"): "1.002182725702",
    ("B", Density(Decimal("657.3"), "kg/m3"), "27.3"): "1.026475833518",
    ("A", Gravity(Decimal(100), "API gravity"), "200"): "0.868288296907",
}
# These factors depend on the density at the base temperature, which is also compared.
_PETROLEUM_KEYS = ("vcf", "density_vacuo_g_ml")
_GASOLINE = ConversionRequest(product="gasoline", base="15C", edition="1980")
_PETROLEUM = {
    # 11.1.6.2, example 1: from an observed density.
    ConversionRequest(
        product="crude-oil",
        temperature="80.3F",
        base="60F",
        density="823.7kg/m3",
        density_at="80.3F",
    ): "0.98997 0.8320485",
    # A tanker's ullage report, and Measurement Canada's table for aviation gasoline.
    replace(_GASOLINE, density="721.4kg/m3", temperature="22C"): "0.9911",
    replace(_GASOLINE, density="721.4kg/m3", temperature="22C", edition=None): "0.9911",
    replace(_GASOLINE, density="710kg/m3", temperature="-36C"): "1.0650",
}

# ISO 5281 has no worked example. These weighings were computed from CoolProp's equations of
# state, and their results outside pycnolab. P-103 has a bore that is not uniform.
_SHEET = b"""\
date,pycnometer,sample,product,empty_g,filled_g,left,right,temperature_c
2026-03-16,P-101,,water,28.5826,38.4497,7.50,7.50,18.06
2026-03-16,P-101,,water,28.5826,38.4116,5.14,5.26,18.04
2026-03-16,P-101,,water,28.5826,38.3727,2.84,2.86,18.08
2026-03-16,P-101,,water,28.5826,38.3346,0.58,0.52,18.06
2026-03-16,P-103,,water,25.7387,35.6448,7.50,7.50,15.28
2026-03-16,P-103,,water,25.7387,35.6107,5.24,5.16,15.29
2026-03-16,P-103,,water,25.7387,35.5742,2.82,2.88,15.24
2026-03-16,P-103,,water,25.7387,35.5366,0.54,0.56,15.28
2026-03-17,P-101,benzene,benzene,28.5826,37.2430,6.00,5.96,20.00
2026-03-17,P-101,toluene,toluene,28.5826,37.0516,4.04,4.02,25.03
2026-03-17,P-101,m-xylene,m-xylene,28.5826,37.0632,2.04,2.04,17.48
"""
_LINE_KEYS = ("verdict", "intercept_ml", "slope_ml_per_unit", "max_deviation_divisions")
_LINES = {
    "P-101": "accepted 9.7672373 0.008296576 0.1757",
    "P-103": "rejected 9.8102555 0.007800405 1.0997",
}
_DENSITIES = {"benzene": "0.8788296", "toluene": "0.8668215", "m-xylene": "0.8642476"}
_TABLES_SHA256 = {"m1": "25a841cdec02f81e", "m2": "d0f14478315e8d45", "m3": "90e87e685fb88271"}


def run_checks() -> list[SelfTestCheck]:
    """Run every check in a temporary lab folder."""
    with TemporaryDirectory() as folder, Lab.create(Path(folder), "selftest") as lab:
        return [
            *_check_tables(),
            *_check_densities(lab),
            *_check_conversions(lab),
            *_check_ctl(),
            *_check_correction_factor(lab),
        ]


def needs_wal_workaround() -> bool:
    """Return whether this SQLite version has the WAL-reset bug."""
    return has_wal_reset_bug(sqlite3.sqlite_version_info)


def describe_wal_workaround() -> str:
    """State whether this SQLite version needs the workaround for the WAL-reset bug."""
    if needs_wal_workaround():
        return (
            "The installed version of the database software SQLite has a known fault (the "
            "WAL-reset bug) and needs a workaround. pycnolab applies the workaround; no action "
            "is required."
        )
    return (
        "The installed version of the database software SQLite does not have the known fault "
        "called the WAL-reset bug. No action is required."
    )


def _check_tables() -> Iterator[SelfTestCheck]:
    for name, expected in _TABLES_SHA256.items():
        found = sha256(iso5281.table_text(name).encode()).hexdigest()[: len(expected)]
        yield SelfTestCheck(f"ISO 5281, table {name.upper()}", "start of SHA-256", expected, found)


def _check_densities(lab: Lab) -> Iterator[SelfTestCheck]:
    stored = import_sheet(lab, Upload("reference.csv", _SHEET))
    lines = {result["pycnometer"]: result for result in stored["calibrations"]}
    for name, expected in _LINES.items():
        yield from _compare_with_expected(
            f"ISO 5281, calibration of {name}", _LINE_KEYS, expected, lines[name]
        )
    samples = {result["sample"]: result for result in stored["determinations"]}
    for name, expected in _DENSITIES.items():
        yield from _compare_with_expected(
            f"ISO 5281, {name}", ("density_20c_g_ml",), expected, samples[name]
        )
    yield SelfTestCheck(
        "Records", "problems found by verify", "0", str(len(verify_lab(lab).problems))
    )


def _check_conversions(lab: Lab) -> Iterator[SelfTestCheck]:
    for keys, examples in ((_CONVERSION_KEYS, _CONVERSIONS), (_PETROLEUM_KEYS, _PETROLEUM)):
        for request, expected in examples.items():
            found = _convert(lab, request)
            subject = f"{found['standard']}, {request.product} to {request.base}"
            yield from _compare_with_expected(subject, keys, expected, found)


def _convert(lab: Lab, request: ConversionRequest) -> conversion_views.ConversionView:
    return conversion_views.conversion_view(convert_tank(request, ContentsLookup(lambda: lab)))


def _check_ctl() -> Iterator[SelfTestCheck]:
    for (group, density, degrees), expected in _CTL_EXAMPLES.items():
        g_ml = density.at_60f_g_ml if isinstance(density, Gravity) else density.g_ml
        ctl = petroleum.ctl_2004(group, float(g_ml * 1000), Temperature(Decimal(degrees), "F"))
        subject = f"{petroleum.STANDARD_2004}, table 6{group} at {degrees} °F"
        yield from _compare_with_expected(subject, ("ctl",), expected, {"ctl": ctl})


def _check_correction_factor(lab: Lab) -> Iterator[SelfTestCheck]:
    """Calculate the volume of 700 t of dioctyl phthalate, as in a published exercise."""
    with lab.writing() as ledger:
        add_product(ledger, AddProductRequest(name="DOP", correction_factor="0.0008", source="-"))
    request = ConversionRequest(
        product="DOP", density="0.98", base="20C", temperature="28C", weight="700 t in vacuo"
    )
    yield from _compare_with_expected(
        "Density correction factor", ("volume_observed",), "718.9811", _convert(lab, request)
    )


def _compare_with_expected(
    subject: str, keys: tuple[str, ...], figures: str, results: Mapping[str, object]
) -> Iterator[SelfTestCheck]:
    for key, expected in zip(keys, figures.split(), strict=False):
        found = results[key]
        if isinstance(found, float):
            found = Decimal(str(found)).quantize(Decimal(expected))
        yield SelfTestCheck(subject, key, expected, str(found))
