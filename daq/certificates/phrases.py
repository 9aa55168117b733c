"""All that the pages must say, beside the label that it stands under: the templates' mirror.

A template may print a figure or a user's text only if it is here.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from daq.certificates import version_2
from daq.certificates.pages import Printed
from daq.certificates.stated import StatedEquipment, Statement
from daq.samples.conformity import conformity_lines

_DETAILS = {
    "customer": "Customer",
    "contact": "Contact",
    "tank": "Tank †",
    "lot": "Lot †",
    "sampled_by": "Sampled by †",
    "sampled_on": "Sampled on †",
    "received_on": "Received on",
    "condition": "Condition",
}


def of_certificate(stated: Statement) -> Printed:
    main = version_2.printed(stated)
    first = [*main.on_the_first, *letterhead(stated), *_heading(stated)]
    if judged := stated.get("conformity"):
        first.append(f"Conformity: {judged['verdict'].replace('-', ' ').upper()}")
    anywhere = [
        *(" ".join(line) for line in (conformity_lines(judged) if judged else ())),
        *main.anywhere,
        *_amendment(stated),
        *details(stated),
        *_determinations(stated),
        *_calibrations(stated),
        *equipment_and_remarks(stated),
        *_authorisation(stated),
    ]
    return Printed(first, anywhere, main.watermark, "certificate")


def letterhead(stated: Mapping[str, Any]) -> list[str]:
    return [text for text in stated["lab"].values() if text]


def details(stated: Statement) -> list[str]:
    return [f"{_DETAILS[key]} {value}" for key, value in stated["details"].items()]


def equipment_and_remarks(stated: Mapping[str, Any]) -> Iterator[str]:
    yield from map(_instrument, stated["equipment"])
    if not stated["traceable"]:
        yield " ".join(["Traceability is not established.", *stated["traceability_gaps"]])
    for key in ("corrections", "deviations", "loosened", "notes"):
        yield from stated[key]


def identity(model: str | None, serial_number: str | None) -> str:
    return _joined(", ", model, serial_number and f"serial no. {serial_number}")


def named(stated: Mapping[str, Any], names: Iterable[str]) -> str:
    return ", ".join(stated.get("people", {}).get(name, name) for name in names)


def moment(iso: str) -> str:
    return f"{iso[:10]}, {iso[11:19]} UTC"


def how_to_check(stated: Mapping[str, Any]) -> Sequence[str]:
    return (
        f"SHA-256 fingerprint is {stated['signer_fingerprint']}.",
        f"Made with pycnolab {stated['software']}.",
    )


def _joined(between: str, *parts: str | None) -> str:
    return between.join(filter(None, parts))


def _heading(stated: Statement) -> Iterator[str]:
    days, working = sorted(each["date"] for each in stated["determinations"]), stated["working"]
    yield f"Method {_capitalised(working['method'])}"
    yield "Date of test " + " to ".join(dict.fromkeys((days[0], days[-1])))
    yield f"k = {stated['coverage_factor']}, for about {stated['coverage_percent']} %"
    if relative := working["relative_density"]:
        yield f"Relative density {relative}, to water at the same temperature"
    if stated["derived"]:
        to_15c, to_60f = working["derived_by"]
        yield from (
            f"{to_15c} 60 °F",
            to_60f,
            f"from the density at {working['derived_from_c']} °C",
        )
        if float(stated["temperature_c"]) != 20 and stated["density_20c_g_ml"]:
            yield f"At 20 °C it is {stated['density_20c_g_ml']} g/mL"


def _capitalised(text: str) -> str:
    return text[0].upper() + text[1:]


def _amendment(stated: Statement) -> Iterator[str]:
    if replaces := stated["replaces"]:
        yield f"It replaces certificate {replaces['number']}."
        yield f"Replaces {replaces['number']}, which must no longer be used"
        if replaces["reason"]:
            yield f"Reason {replaces['reason']}"
        if changes := "; ".join(replaces["changes"]):
            yield f"What changed {_capitalised(changes)}"


def _determinations(stated: Statement) -> Iterator[str]:
    count, replicates = len(stated["determinations"]), stated["replicates"]
    working = stated["working"]
    yield f"{working['apparatus'].capitalize()} Temperature, °C {working['heading']}"
    yield from working["conditions"]
    if not working["precision_confirmed"]:
        yield "Both are unconfirmed"
    for mark, rows in (("", stated["determinations"]), ("left out:", stated["left_out"])):
        for each in rows:
            where = f"{each['run']} {each['date']} {each['equipment']} {each['temperature_c']}"
            yield f"{where} {mark} {each['density_g_ml']}"
    yield from (f"{row['run']} was left out. Reason: {row['reason']}" for row in stated["left_out"])
    if count > 1:
        at = f", at {stated['temperature_c']} °C" * bool(working["conditions"])
        yield f"{replicates['taken'].capitalize()} of {count}{at} {replicates['density_g_ml']}"
    if count == 2:
        yield f"differ by {replicates['range_g_ml']} g/mL, within"
    if count > 2:
        side = "within" if replicates["taken"] == "mean" else "beyond"
        yield (
            f"span {replicates['range_g_ml']} g/mL, {side} the critical range of "
            f"{replicates['limit_g_ml']} g/mL that ISO 5725-6"
        )
    yield f"r = {replicates['repeatability_g_ml']} g/mL"
    yield f"R = {replicates['reproducibility_g_ml']} g/mL"
    if len(stated["deviations"]) > 1:
        yield f"There are {len(stated['deviations'])} deviations"


def _calibrations(stated: Statement) -> Iterator[str]:
    for each in stated["calibrations"]:
        yield (
            f"{_named_item(each['kind'], each['pycnometer'])} "
            f"{identity(each['model'], each['serial_number'])} "
            f"With water, run {each['run']}, {each['date']}; {each['found']}"
        )


def _named_item(kind: str, name: str) -> str:
    return f"{kind.capitalize()} {name * (name != kind)}"


def _instrument(item: StatedEquipment) -> str:
    name = _named_item(item["kind"], item["name"])
    typed = "readings typed in" if item.get("typed") else None
    row = f"{name} {_joined('; ', identity(item['model'], item['serial_number']), typed)}"
    if not (outside := item["certificate"]):
        return f"{row} No certificate on record"
    number, issuer, day = outside["number"], outside["issuer"], outside["calibrated_on"]
    which = f"Certificate {number}" if number else "Corrections, with no certificate named"
    return _joined(" ", row, which, issuer and f"by {issuer}", day and f", {day}")


def _authorisation(stated: Statement) -> Iterator[str]:
    authorised = stated["authorised"]
    yield f"Tested by {named(stated, stated['tested_by'])}"
    yield f"Signed by {named(stated, [authorised['name']])}"
    yield f"Date of issue {moment(stated['issued_at'])}"
    yield f"Meaning {authorised['meaning']}"
    if not authorised["second_review"]:
        yield "There was no second review."
    yield f"pycnolab verify {stated['number']}.pdf"
    yield from how_to_check(stated)
