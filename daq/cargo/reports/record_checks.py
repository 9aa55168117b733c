"""Find the mistakes in a quantity report that certificates and other reports reveal."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import Any

from sqlalchemy import select

from daq.cargo.certificates import stated_contents
from daq.cargo.contents import TankContents
from daq.cargo.reports.quantity import CalculatedReport
from daq.cargo.reports.register import REPORTS
from daq.cargo.reports.tank_names import is_vessel_tank
from daq.cargo.reports.tanks import Tank
from daq.cargo.samples import source_set
from daq.documents.certificates import register
from daq.documents.certificates.register import CERTIFICATES
from daq.lab.errors import Refused
from daq.lab.findings import Finding, warning_finding
from daq.lab.text import lookalike_key, tank_key
from daq.messages import Message, Operation, suggest
from db.records import Records
from db.rows import not_none
from db.schema import CertificateRow, ReportRow, SampleDetailsRow

_CERTIFICATES_COMPARED = 5  # the latest certificates of a tank
# Samples of one day, such as top and bottom samples, may differ by the reproducibility limit.
_SAME_DAY_LIMIT_G_ML = Decimal("0.0003")


def _is_shore_tank(name: str) -> bool:
    return bool(name) and not is_vessel_tank(name)


def check_certified_tanks(quantity: CalculatedReport) -> Iterator[Finding]:
    """Warn of a certificate of another tank. A vessel may use a shore tank's certificate."""
    for tank in quantity.tanks:
        name, certified = tank.gauging.tank, tank.origin.tank
        if not (name and certified) or tank_key(name) == tank_key(certified):
            continue
        if _is_shore_tank(name) or not _is_shore_tank(certified):
            fact = Message(
                "Tank {tank} uses the test certificate {certificate}, which is for {product} from "
                "tank {certified}.",
                tank=name,
                certificate=tank.origin.certificate,
                product=tank.result.product,
                certified=certified,
            )
            advice = "Check the tank's name, and enter the test certificate of that tank."
            yield warning_finding("other-tank", fact, advice)


def check_latest_certificates(records: Records, quantity: CalculatedReport) -> Iterator[Finding]:
    """Compare each shore tank with its latest test certificate in this laboratory."""
    closing_of = {id(opening): closing for opening, closing in quantity.pairs}
    for tank in (tank for tank in quantity.tanks if tank.result.product):
        closing = closing_of.get(id(tank))
        if closing and closing.origin.certificate != tank.origin.certificate:
            continue  # the tank was sampled again after the opening gauging
        name = next(filter(_is_shore_tank, (tank.gauging.tank, tank.origin.tank or "")), None)
        latest = _latest_contents(records, tank_key(name)) if name else None
        if latest and not _is_same_set(records, tank, latest):  # the layering check compares a set
            yield from _compare_with_latest(tank, latest)


def latest_of_tank(records: Records, name: str, vessel: str | None) -> TankContents | None:
    """Return what a tank's latest usable certificate states. A shore tank has no vessel.

    Every vessel has a tank 1P, so the sample of such a tank must name the same vessel.
    """
    if not vessel:
        return _latest_contents(records, tank_key(name)) if _is_shore_tank(name) else None

    def is_of_vessel(contents: TankContents) -> bool:
        row = records.get(CertificateRow, not_none(contents.origin.certificate_id))
        details = records.latest(SampleDetailsRow.sample_id, row.sample_id)
        return bool(details and lookalike_key(details.vessel or "") == lookalike_key(vessel))

    candidates = filter(is_of_vessel, _recent_contents(records, tank_key(name)))
    return max(candidates, key=_test_date, default=None)


def _is_same_set(records: Records, tank: Tank, latest: TankContents) -> bool:
    name = source_set(records, tank.origin)
    is_same_product = latest.product.name == tank.result.product
    return bool(name) and is_same_product and name == source_set(records, latest.origin)


def _compare_with_latest(tank: Tank, latest: TankContents) -> Iterator[Finding]:
    used, number = not_none(tank.result.inputs.liquid), not_none(latest.origin.certificate)
    values: dict[str, Any] = {
        "tank": latest.origin.tank,
        "latest": number,
        "day": latest.origin.tested_on,
    }
    action = suggest(Operation.SHOW_CERTIFICATE, number)
    advice = Message("If {latest} describes this cargo, use that certificate.", action, **values)
    if latest.product.name != used.product.name and not used.product.includes(latest.product):
        fact = Message(
            "The report uses {used} for tank {tank}. The latest test certificate of that tank "
            "({latest}, tested on {day}) is for {product}.",
            used=used.product.name,
            product=latest.product.name,
            **values,
        )
        yield warning_finding("other-product", fact, advice)
    elif _is_newer(latest, tank):
        fact = Message(
            "The report uses the test certificate {used}, tested on {used_day}. Tank {tank} has a "
            "newer test certificate, {latest}, tested on {day}.",
            used=tank.origin.certificate,
            used_day=tank.origin.tested_on,
            **values,
        )
        yield warning_finding("newer-certificate", fact, advice)


def _is_newer(latest: TankContents, tank: Tank) -> bool:
    used_on, latest_on = tank.origin.tested_on, not_none(latest.origin.tested_on)
    if used_on != latest_on:
        return used_on is not None and used_on < latest_on
    used_g_ml, latest_g_ml = not_none(tank.origin.density_g_ml), latest.origin.density_g_ml
    return abs(not_none(latest_g_ml) - used_g_ml) > _SAME_DAY_LIMIT_G_ML


def _latest_contents(records: Records, key: str) -> TankContents | None:
    def find() -> TankContents | None:
        return max(_recent_contents(records, key), key=_test_date, default=None)

    return records.cached((_latest_contents, key), find)


def _test_date(contents: TankContents) -> str:
    return not_none(contents.origin.tested_on)


def _recent_contents(records: Records, key: str) -> Iterator[TankContents]:
    """Yield what the tank's latest certificates state, newest first, unless they are withdrawn."""
    spellings = filter(None, records.values(select(SampleDetailsRow.tank).distinct()))
    sample_ids = {
        details.sample_id
        for name in spellings
        if tank_key(name) == key
        for details in records.where(SampleDetailsRow.tank, name)
    }
    rows = filter(None, (register.latest_certificate(records, one) for one in sample_ids))
    for row in sorted(rows, key=lambda row: -row.id)[:_CERTIFICATES_COMPARED]:
        if CERTIFICATES.status(records, row).state not in ("valid", "questioned"):
            continue
        try:
            contents = stated_contents(register.content_of(records, row))
        except Refused:  # no standard covers the product, so no report could use the certificate
            continue
        if tank_key(contents.origin.tank or "") == key:
            yield replace(contents, origin=replace(contents.origin, certificate_id=row.id))


def check_reference(
    records: Records, reference: str, replaced: ReportRow | None
) -> Iterator[Finding]:
    """Warn if another report with this reference is still in force."""
    key = lookalike_key(reference)
    spellings = records.values(select(ReportRow.reference).distinct())
    for spelling in (name for name in spellings if lookalike_key(name) == key):
        for row in records.where(ReportRow.reference, spelling):
            if row != replaced and not REPORTS.final_status(records, row):
                number = REPORTS.name_of(row)
                fact = Message(
                    "The quantity report {number} has the same reference ({reference}), and states "
                    "{tonnes_air:.3f} t in air.",
                    number=number,
                    reference=row.reference,
                    tonnes_air=row.tonnes_air,
                )
                advice = Message(
                    "If this report describes another cargo, enter another reference for this "
                    "report. If this report corrects {number}, record this report as a revision.",
                    suggest(Operation.REVISE_REPORT, number),
                    number=number,
                )
                yield warning_finding("reference-used-again", fact, advice)
