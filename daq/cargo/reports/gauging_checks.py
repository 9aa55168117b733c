"""Find the mistakes in a quantity report that its own gaugings and figures reveal."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from math import isclose
from statistics import median_low

from daq.cargo.reports.quantity import COMPARED_FIGURES, CalculatedReport
from daq.cargo.reports.reading_checks import check_readings
from daq.cargo.reports.tanks import Tank
from daq.lab.findings import Finding, Topic, blocking_error, note_finding, warning_finding
from daq.lab.settings import ReportSettings, describe_widening
from daq.messages import Message
from daq.methods.vcf.family import StandardProduct
from daq.methods.vcf.quantity import LiquidInputs, TankResult
from daq.methods.vcf.tank import in_unit
from db.rows import not_none

_HEATED_CHANGE_FACTOR = 3  # a heated product cools by tens of degrees between deliveries
_NEGLIGIBLE_SHARE = Decimal("0.005")  # an idle tank's quantity changes by its gauging error
_TOTAL_NAME = re.compile(r"(?i)|.*\b(?:totals?|sums?|all)\b.*")  # or no name
_SUM_TOLERANCE = 0.001  # the rows of a printed report are rounded
_CHECK_TEMPERATURE = "Check each temperature and its unit, and correct any wrong entry."
_CHECK_DENSITIES = (
    "Check both densities, or the test certificates that give these densities. Correct the "
    "density or the certificate number that was entered incorrectly."
)


def check_gaugings(quantity: CalculatedReport, limits: ReportSettings) -> Iterator[Finding]:
    """Yield the findings that need no laboratory database."""
    filled = [tank for tank in quantity.tanks if tank.result.inputs.liquid]
    yield from _check_direction(quantity)
    for tank in filled:
        yield from _check_temperature(tank, limits)
        yield from _check_entered_density(tank)
        yield from _check_depth_temperatures(tank, limits)
        yield from _check_critical_zone(tank)
    for opening, closing in quantity.pairs:
        if opening in filled and closing in filled:
            yield from _check_temperature_change(opening, closing, limits)
            yield from _check_density_change(opening, closing, limits)
    if not quantity.pairs:
        yield from _check_temperature_spread(filled, limits)
    yield from check_readings(quantity, limits)
    yield from _check_repeated_rows(filled)
    yield from _check_total_rows(filled)
    yield from _check_compared_figures(quantity, limits)
    for omission in (*quantity.omissions, *_unused_water_dips(filled)):
        advice = (
            "This data is in the spreadsheet, but was not used in the calculation. If the data "
            "affects the cargo quantity, include the data in the gaugings. Otherwise, delete the "
            "data from the spreadsheet."
        )
        yield warning_finding("unused-data", omission, advice)
    yield from _note_widened_limits(limits)


def _liquid(tank: Tank) -> LiquidInputs:
    return not_none(tank.result.inputs.liquid)


def _temperature_c(tank: Tank) -> float:
    return float(_liquid(tank).temperature.degrees_in("C"))


def _temperature_limit_c(tank: Tank, unheated_limit_c: float) -> float:
    is_heated = _liquid(tank).product.storage == "heated"
    return unheated_limit_c * (_HEATED_CHANGE_FACTOR if is_heated else 1)


def _check_direction(quantity: CalculatedReport) -> Iterator[Finding]:
    changes_t = {
        opening.gauging.name: closing.result.tonnes(in_air=False)
        - opening.result.tonnes(in_air=False)
        for opening, closing in quantity.pairs
    }
    advice = "Check which gauging is the opening gauging, and which is the closing gauging."
    total_t = sum(changes_t.values())
    if quantity.direction and total_t and (total_t > 0) != (quantity.direction == "receipt"):
        fact = Message(
            "The transfer is stated to be a {direction}, but the quantity in the tanks {change}.",
            direction=quantity.direction,
            change="increased" if total_t > 0 else "decreased",
        )
        yield blocking_error("wrong-direction", fact, advice)
    negligible_t = _NEGLIGIBLE_SHARE * sum(map(abs, changes_t.values()))
    increased = [name for name, change_t in changes_t.items() if change_t > negligible_t]
    decreased = [name for name, change_t in changes_t.items() if change_t < -negligible_t]
    if increased and decreased:
        fact = Message(
            "The quantity increased in tank {increased}, but decreased in tank {decreased}. The "
            "report's total is therefore only the difference between the increase and the "
            "decrease.",
            increased=", ".join(increased),
            decreased=", ".join(decreased),
        )
        yield warning_finding("mixed-directions", fact, advice)


def _check_temperature(tank: Tank, limits: ReportSettings) -> Iterator[Finding]:
    liquid, temperature_c = _liquid(tank), _temperature_c(tank)
    if liquid.product.storage == "heated" and temperature_c < limits.lowest_heated_temperature_c:
        side, limit_c = "below", limits.lowest_heated_temperature_c
    elif liquid.product.storage == "ambient" and temperature_c > limits.highest_temperature_c:
        side, limit_c = "above", limits.highest_temperature_c
    elif liquid.product.storage == "ambient" and temperature_c < limits.lowest_temperature_c:
        side, limit_c = "below", limits.lowest_temperature_c
    else:
        return
    fact = Message(
        "The temperature of tank {tank} is {temperature}. A temperature {side} {limit_c:g} °C is "
        "unusual for {product} in a tank.",
        tank=tank.gauging.name,
        temperature=liquid.temperature,
        side=side,
        limit_c=limit_c,
        product=liquid.product.name,
    )
    yield warning_finding("unusual-temperature", fact, _CHECK_TEMPERATURE)


def _check_temperature_change(
    opening: Tank, closing: Tank, limits: ReportSettings
) -> Iterator[Finding]:
    limit_c = _temperature_limit_c(opening, limits.temperature_change_c)
    if abs(_temperature_c(closing) - _temperature_c(opening)) > limit_c:
        fact = Message(
            "The temperature of tank {tank} changed from {opening} to {closing}. A change of more "
            "than {limit_c:g} °C is unusual.",
            tank=opening.gauging.name,
            opening=_liquid(opening).temperature,
            closing=_liquid(closing).temperature,
            limit_c=limit_c,
        )
        yield warning_finding("tank-temperatures-differ", fact, _CHECK_TEMPERATURE)


def _check_temperature_spread(tanks: Sequence[Tank], limits: ReportSettings) -> Iterator[Finding]:
    by_product = defaultdict(list)
    for tank in tanks:
        by_product[tank.result.product].append(tank)
    for product, group in by_product.items():
        typical_c = median_low(map(_temperature_c, group))
        typical = next(tank for tank in group if _temperature_c(tank) == typical_c)
        for tank in group:
            limit_c = _temperature_limit_c(tank, limits.temperature_change_c)
            if abs(_temperature_c(tank) - typical_c) > limit_c:
                fact = Message(
                    "The {product} is at {temperature} in tank {tank}, but at {typical} in tank "
                    "{other}. A difference of more than {limit_c:g} °C is unusual.",
                    product=product,
                    temperature=_liquid(tank).temperature,
                    tank=tank.gauging.name,
                    typical=_liquid(typical).temperature,
                    other=typical.gauging.name,
                    limit_c=limit_c,
                )
                yield warning_finding("tank-temperatures-differ", fact, _CHECK_TEMPERATURE)


def _check_depth_temperatures(tank: Tank, limits: ReportSettings) -> Iterator[Finding]:
    readings = sorted(_liquid(tank).temperatures, key=lambda reading: reading.degrees_in("C"))
    limit_c = _temperature_limit_c(tank, limits.depth_temperature_difference_c)
    if readings and readings[-1].degrees_in("C") - readings[0].degrees_in("C") > limit_c:
        fact = Message(
            "The temperatures at different depths of tank {tank} range from {lowest} to {highest}. "
            "A difference of more than {limit_c:g} °C is unusual.",
            tank=tank.gauging.name,
            lowest=readings[0],
            highest=readings[-1],
            limit_c=limit_c,
        )
        yield warning_finding("tank-temperatures-differ", fact, _CHECK_TEMPERATURE)


def _check_critical_zone(tank: Tank) -> Iterator[Finding]:
    """Only a gauging with an entered roof adjustment can be calculated in the critical zone."""
    level, roof = tank.result.inputs.level, tank.levels and tank.levels.roof
    if level and roof and roof.is_partly_afloat(level):
        fact = Message(
            "Tank {tank} was gauged in the critical zone of its floating roof, where the roof is "
            "only partly afloat. The volume of this gauging is uncertain.",
            tank=tank.gauging.name,
        )
        advice = "Gauge the tank again at a level outside the critical zone."
        yield warning_finding("critical-zone", fact, advice)


def _unused_water_dips(tanks: Sequence[Tank]) -> Iterator[str]:
    for tank in tanks:
        if not tank.levels and re.search("[1-9]", tank.gauging.used("water_dip")):
            yield Message(
                "The water dip of tank {tank} was not used in the calculation, because the tank "
                "has no registered capacity table.",
                tank=tank.gauging.name,
            )


def _check_entered_density(tank: Tank) -> Iterator[Finding]:
    """Check an entered density. A certified density was checked before its certificate."""
    liquid, base_c = _liquid(tank), tank.result.inputs.base.degrees_in("C")
    if liquid.certificate or not isinstance(liquid.product, StandardProduct):
        return
    lowest, highest = liquid.product.usual_range_g_ml(base_c)
    if not lowest <= _density_g_ml(tank) <= highest:
        fact = Message(
            "The density of tank {tank} ({density}) is outside the usual range of {product}.",
            tank=tank.gauging.name,
            density=liquid.density,
            product=liquid.product.name,
        )
        advice = (
            "Check the tank's product and density, and correct the one that was entered "
            "incorrectly."
        )
        yield warning_finding("unusual-cargo-density", fact, advice)


def _density_g_ml(tank: Tank) -> float:
    return float(not_none(tank.result.density).vacuo_g_ml)


def _standard_volume_m3(result: TankResult) -> float:
    return float(in_unit(result.standard_volume, result.inputs.volume.unit, "m3"))


def _check_density_change(
    opening: Tank, closing: Tank, limits: ReportSettings
) -> Iterator[Finding]:
    """Check that the density changed by no more than any received liquid can explain."""
    before_g_ml, after_g_ml = _density_g_ml(opening), _density_g_ml(closing)
    before_m3, after_m3 = (_standard_volume_m3(tank.result) for tank in (opening, closing))
    added_share = max(after_m3 - before_m3, 0) / after_m3 if after_m3 else 0
    limit_g_ml = limits.density_change_g_ml + added_share * limits.received_density_g_ml
    if round(abs(after_g_ml - before_g_ml), 9) > limit_g_ml:
        template = (
            "The density of tank {tank} changed from {before:.4f} to {after:.4f} g/mL. The "
            "quantity received is too small to explain this change."
            if added_share
            else "The density of tank {tank} changed from {before:.4f} to {after:.4f} g/mL, "
            "although the tank received nothing."
        )
        fact = Message(template, tank=opening.gauging.name, before=before_g_ml, after=after_g_ml)
        yield warning_finding("densities-differ", fact, _CHECK_DENSITIES)


def _check_repeated_rows(tanks: Sequence[Tank]) -> Iterator[Finding]:
    """Compare the rows without a tank name. A repeated tank name is rejected earlier."""
    first_rows: dict[object, int] = {}
    for tank in (tank for tank in tanks if not tank.gauging.tank):
        inputs, row = tank.result.inputs, tank.gauging.row
        key = inputs.moment, inputs.volume, _liquid(tank).temperature, tank.result.product
        if (first := first_rows.setdefault(key, row)) != row:
            fact = Message(
                "Rows {first} and {row} have the same product, volume and temperature, and no "
                "tank name.",
                first=first,
                row=row,
            )
            advice = "If the rows are one tank, delete one row. Otherwise, name both tanks."
            yield warning_finding("repeated-row", fact, advice)


def _check_total_rows(tanks: Sequence[Tank]) -> Iterator[Finding]:
    """Find a row of sums that was pasted into the web form, or sent as JSON."""
    for tank in tanks:
        if not _TOTAL_NAME.fullmatch(tank.gauging.tank):
            continue
        moment = tank.result.inputs.moment
        others = [one for one in tanks if one is not tank and one.result.inputs.moment == moment]
        sum_m3 = sum(map(_observed_volume_m3, others))
        if len(others) > 1 and isclose(_observed_volume_m3(tank), sum_m3, rel_tol=_SUM_TOLERANCE):
            fact = Message(
                "The volume in row {row} equals the sum of the other rows, so that row may be a "
                "total that is counted as a tank.",
                row=tank.gauging.row,
            )
            advice = "If the row is a total, delete the row. Otherwise, enter the tank's name."
            yield warning_finding("total-row", fact, advice)


def _observed_volume_m3(tank: Tank) -> float:
    volume = tank.result.inputs.volume
    return float(in_unit(volume.amount, volume.unit, "m3"))


def _check_compared_figures(
    quantity: CalculatedReport, limits: ReportSettings
) -> Iterator[Finding]:
    for comparison in quantity.view["comparisons"]:
        difference_t = (comparison.get("with_vef") or comparison)["difference_tonnes"]
        # The limit is a share of the smaller figure, so that it bounds the error of either figure.
        smaller_t = comparison["tonnes"] - max(difference_t, 0)
        if abs(difference_t) > smaller_t * limits.figure_difference_pct / 100:
            fact = Message(
                "The {figure} differs from the weight in this report by {difference_t:+.3f} t, "
                "which is more than {limit_pct:g} %.",
                figure=COMPARED_FIGURES[comparison["figure"]],
                difference_t=difference_t,
                limit_pct=limits.figure_difference_pct,
            )
            advice = (
                "Check the weight that was entered for comparison, and check every tank's volume, "
                "temperature and density. Correct any wrong entry."
            )
            yield warning_finding("figures-differ", fact, advice)


def _note_widened_limits(limits: ReportSettings) -> Iterator[Finding]:
    for name, field in ReportSettings.model_fields.items():
        used, direction = getattr(limits, name), -1 if name.startswith("lowest_") else 1
        if not isinstance(used, bool) and (used - field.default) * direction > 0:
            yield note_finding("loosened", describe_widening(field, used), Topic.LOOSENED)
