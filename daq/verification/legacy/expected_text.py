"""The phrases that the pages of each legacy format must show, in the wording of its release."""

from collections.abc import Iterable, Iterator, Sequence

from daq.verification.legacy.pages import ExpectedText
from daq.verification.legacy.records import Json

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


def certificate_1_text(evidence: Json) -> ExpectedText:
    """Return what a certificate of release 1.0.0 must print."""
    stated = evidence["certificate"]
    derived = stated["derived"]
    first_page = [
        f"Certificate {stated['number']}",
        f"Sample {stated['sample']}",
        f"Product {stated['product']}",
        f"Density at 20 °C, in vacuo {stated['density_20c_g_ml']} g/mL",
        f"U = {stated['expanded_uncertainty_g_ml']} g/mL",
        f"15 °C {derived['vacuo_15c_g_ml']} {derived['air_15c_g_ml']}",
        f"60 °F {derived['vacuo_60f_g_ml']} {derived['air_60f_g_ml']}",
    ]
    anywhere = [
        *filter(None, stated["lab"].values()),
        *stated["details"].values(),
        *stated["deviations"],
        *stated["notes"],
        f"Tested by {', '.join(stated['analysts'])}",
        f"Signed by {stated['authorised']['name']}",
    ]
    return ExpectedText(first_page, anywhere, stated["simulated"])


def certificate_2_text(evidence: Json) -> ExpectedText:
    """Return what a certificate of release 1.1.0 must print."""
    stated = evidence["certificate"]
    main = _main_text(stated)
    first = [*main.on_first_page, *_letterhead(stated), *_heading(stated)]
    if judged := stated.get("conformity"):
        first.append(f"Conformity: {judged['verdict'].replace('-', ' ').upper()}")
    anywhere = [
        *(" ".join(line) for line in (_conformity_lines(judged) if judged else ())),
        *main.anywhere,
        *_amendment(stated),
        *_details(stated),
        *_determinations(stated),
        *_calibrations(stated),
        *_equipment_and_remarks(stated),
        *_authorisation(stated),
    ]
    return ExpectedText(first, anywhere, main.watermark, "certificate")


def calibration_text(evidence: Json) -> ExpectedText:
    """Return what a calibration record of release 1.1.0 must print."""
    stated = evidence["calibration"]
    scale, model = stated["scale"], _identity(stated["model"], stated["serial_number"])
    verdict = "Withdrawn" if stated["withdrawn"] else stated["verdict"].capitalize()
    first = [
        *_letterhead(stated),
        f"Calibration record Run {stated['run']}",
        f"Pycnometer {stated['pycnometer']} {model and 'Identity'} {model}",
    ]
    anywhere = [
        f"Run {stated['run']}",
        f"Method ISO 5281:1980, 6.2.3, with water Date {stated['date']}",
        f"Each arm {scale['min']} to {scale['max']}, in divisions of {scale['division']}",
        f"Calibrated by {_full_names(stated, stated['analysts'])}",
        f"{verdict} The farthest point is {stated['max_deviation_divisions']} divisions off the "
        "line. The limit is 0.5.",
        f"V20 / mL = {stated['intercept_ml']} + {stated['slope_ml_per_unit']} s",
        "V20, mL",
        *filter(None, [stated["withdrawn"]]),
        *(
            f"{number} {item['scale_sum']} {item['mass_g']} {item['temperature_c']} "
            f"{item['volume_20c_ml']} {item['deviation']}"
            for number, item in enumerate(stated["points"], 1)
        ),
        *_equipment_and_remarks(stated),
        f"records on {_date_and_time(stated['issued_at'])}",
        *_verification_advice(stated),
    ]
    if budget := stated["uncertainty"]:
        anywhere.append(
            f"{budget['measurand']}: {budget['volume_ml']} mL U = {budget['expanded_ml']} mL "
            f"(k = {budget['coverage_factor']}, for about 95 %)"
        )
    return ExpectedText(first, anywhere, stated["simulated"], "calibration")


def report_text(evidence: Json) -> ExpectedText:
    """Return what a quantity report of release 1.1.0 must print."""
    stated, layout = evidence["report"], evidence["printed"]
    first = [
        *_letterhead(stated),
        f"Report {stated['number']}",
        f"Reference {stated['reference']}",
        f"{layout['heading']} {layout['tonnes_air']} t in air {layout['tonnes_vacuo']} t in vacuo",
        layout["volume"],
    ]
    anywhere = [*layout["sentences"], *stated["warnings"], *layout["notes"], *layout["method"]]
    for table in layout["tables"]:
        anywhere += [table["title"], *map(" ".join, (table["header"], *table["rows"]))]
    anywhere += [
        f"Report {stated['number']}",
        "The gaugings are as they were supplied. Reproduce this report only in full.",
        f"Prepared by {stated['prepared_by']}",
        f"Date of issue {_date_and_time(stated['issued_at'])}",
        f"pycnolab verify {stated['number']}.pdf",
        *_verification_advice(stated),
    ]
    return ExpectedText(first, anywhere, stated["simulated"], "quantity")


def _main_text(stated: Json) -> ExpectedText:
    first_page = [
        f"Certificate {stated['number']}",
        f"Sample {stated['sample']}",
        f"Product {stated['product']}",
        f"Density at {stated['temperature_c']} °C, in vacuo {stated['density_g_ml']} g/mL",
        f"U = {stated['printed_uncertainty_g_ml']} g/mL",
    ]
    if derived := stated["derived"]:
        at_a_base = stated["derived_uncertainty_g_ml"]
        first_page += [
            f"15 °C {derived['vacuo_15c_g_ml']} {derived['air_15c_g_ml']} {at_a_base}",
            f"60 °F {derived['vacuo_60f_g_ml']} {derived['air_60f_g_ml']} {at_a_base}",
        ]
    answered = (text for item in stated["answers"] for text in (item["finding"], item["answer"]))
    anywhere = [*stated["deviations"], *stated["corrections"], *stated["loosened"], *answered]
    return ExpectedText(first_page, anywhere, stated["simulated"])


def _conformity_lines(stated: Json) -> list[tuple[str, str]]:
    unit = f" {stated['unit']}" if stated["unit"] else ""
    return [
        ("Specification", stated["name"]),
        ("Limits", stated["limits"]),
        ("Result", f"{stated['result']}{unit}, U = {stated['uncertainty']}{unit}"),
        ("Decision rule", " ".join([stated["rule_in_words"], *stated["remarks"]])),
        ("Probability", f"{stated['probability_in_words']} that it is within the limits"),
    ]


def _letterhead(stated: Json) -> list[str]:
    return [text for text in stated["lab"].values() if text]


def _details(stated: Json) -> list[str]:
    return [f"{_DETAILS[key]} {value}" for key, value in stated["details"].items()]


def _equipment_and_remarks(stated: Json) -> Iterator[str]:
    yield from map(_instrument, stated["equipment"])
    if not stated["traceable"]:
        yield " ".join(["Traceability is not established.", *stated["traceability_gaps"]])
    for key in ("corrections", "deviations", "loosened", "notes"):
        yield from stated[key]


def _identity(model: str | None, serial_number: str | None) -> str:
    return _joined(", ", model, serial_number and f"serial no. {serial_number}")


def _full_names(stated: Json, names: Iterable[str]) -> str:
    return ", ".join(stated.get("people", {}).get(name, name) for name in names)


def _date_and_time(iso: str) -> str:
    return f"{iso[:10]}, {iso[11:19]} UTC"


def _verification_advice(stated: Json) -> Sequence[str]:
    return (
        f"SHA-256 fingerprint is {stated['signer_fingerprint']}.",
        f"Made with pycnolab {stated['software']}.",
    )


def _joined(between: str, *parts: str | None) -> str:
    return between.join(filter(None, parts))


def _heading(stated: Json) -> Iterator[str]:
    days, working = sorted(item["date"] for item in stated["determinations"]), stated["working"]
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


def _amendment(stated: Json) -> Iterator[str]:
    if replaces := stated["replaces"]:
        yield f"It replaces certificate {replaces['number']}."
        yield f"Replaces {replaces['number']}, which must no longer be used"
        if replaces["reason"]:
            yield f"Reason {replaces['reason']}"
        if changes := "; ".join(replaces["changes"]):
            yield f"What changed {_capitalised(changes)}"


def _determinations(stated: Json) -> Iterator[str]:
    count, replicates = len(stated["determinations"]), stated["replicates"]
    working = stated["working"]
    yield f"{working['apparatus'].capitalize()} Temperature, °C {working['heading']}"
    yield from working["conditions"]
    if not working["precision_confirmed"]:
        yield "Both are unconfirmed"
    for mark, rows in (("", stated["determinations"]), ("left out:", stated["left_out"])):
        for item in rows:
            where = f"{item['run']} {item['date']} {item['equipment']} {item['temperature_c']}"
            yield f"{where} {mark} {item['density_g_ml']}"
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


def _calibrations(stated: Json) -> Iterator[str]:
    for item in stated["calibrations"]:
        yield (
            f"{_named_item(item['kind'], item['pycnometer'])} "
            f"{_identity(item['model'], item['serial_number'])} "
            f"With water, run {item['run']}, {item['date']}; {item['found']}"
        )


def _named_item(kind: str, name: str) -> str:
    return f"{kind.capitalize()} {name * (name != kind)}"


def _instrument(item: Json) -> str:
    name = _named_item(item["kind"], item["name"])
    typed = "readings typed in" if item.get("typed") else None
    row = f"{name} {_joined('; ', _identity(item['model'], item['serial_number']), typed)}"
    if not (outside := item["certificate"]):
        return f"{row} No certificate on record"
    number, issuer, day = outside["number"], outside["issuer"], outside["calibrated_on"]
    which = f"Certificate {number}" if number else "Corrections, with no certificate named"
    return _joined(" ", row, which, issuer and f"by {issuer}", day and f", {day}")


def _authorisation(stated: Json) -> Iterator[str]:
    authorised = stated["authorised"]
    yield f"Tested by {_full_names(stated, stated['tested_by'])}"
    yield f"Signed by {_full_names(stated, [authorised['name']])}"
    yield f"Date of issue {_date_and_time(stated['issued_at'])}"
    yield f"Meaning {authorised['meaning']}"
    if not authorised["second_review"]:
        yield "There was no second review."
    yield (
        "The results relate only to the sample as received, and were obtained at this laboratory. "
        "Reproduce this certificate only in full."
    )
    yield f"pycnolab verify {stated['number']}.pdf"
    yield from _verification_advice(stated)
