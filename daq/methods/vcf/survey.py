"""The figures that the version tank-quantity/3 adds to those of the earlier versions.

These are the levels, the totals before and after a transfer, the net quantities, and the vessel
experience factor (VEF). The arithmetic of a version never changes.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from decimal import Decimal
from typing import Any, Literal

from daq.methods.errors import OutsideMethod
from daq.methods.vcf import quantity
from daq.methods.vcf.quantity import ComparedWeight, TankResult
from daq.methods.vcf.readings import to_json_number
from daq.methods.vcf.tank import TONNES_PER_UNIT, in_unit

_ZERO = Decimal(0)
_VEF_RANGE = Decimal("0.98"), Decimal("1.02")  # a voyage outside this range never qualifies


@dataclass(frozen=True)
class ExperienceFactor:
    """A VEF, and the vessel's figure that it divides: the report's own total, or a compared one."""

    factor: Decimal
    applies_to: Literal["total", "ship"]

    def __post_init__(self) -> None:
        if not _VEF_RANGE[0] <= self.factor <= _VEF_RANGE[1]:
            raise OutsideMethod(
                "The vessel experience factor must be between 0.98 and 1.02, not {factor}. Enter "
                "the ratio of the vessel's figures to the shore figures, such as 1.0011.",
                factor=self.factor,
            )


def calculate_survey(
    tanks: Sequence[TankResult],
    compared: Mapping[str, ComparedWeight],
    vef: ExperienceFactor | None = None,
) -> dict[str, Any]:
    """Return the figures of a quantity report, under the keys that its JSON has."""
    figures, unit = quantity.calculate_quantity(tanks, compared), tanks[0].inputs.volume.unit
    for stated, result in zip(figures["tanks"], tanks, strict=True):
        stated |= _further_sums([_without_moment(result)], result.inputs.volume.unit)
        stated |= _reading_figures(result)
    for stated, pair in zip(
        figures["transfers"], quantity.group_by_tank(tanks).values(), strict=False
    ):
        stated |= _further_sums(pair, unit)
    for stated in figures["products"]:
        stated |= _further_sums([one for one in tanks if one.product == stated["product"]], unit)
    figures["total"] |= _further_sums(tanks, unit)
    for moment in ("opening", "closing"):
        group = [_without_moment(result) for result in tanks if result.inputs.moment == moment]
        figures[moment] = (
            quantity.total_figures(group, unit) | _further_sums(group, unit) if group else None
        )
    figures["convention"] = asdict(tanks[0].convention)
    figures["vef"] = vef and _vef_figures(vef, tanks, compared, figures["total"])
    for stated in figures["comparisons"]:
        stated["with_vef"] = vef and _compare_with_vef(stated, vef, figures)
    return figures


def _without_moment(result: TankResult) -> TankResult:
    return replace(result, inputs=replace(result.inputs, moment=None))


def _reading_figures(result: TankResult) -> dict[str, Any]:
    level, liquid = result.inputs.level, result.inputs.liquid
    air = liquid and liquid.shell and liquid.shell.air_temperature
    return {
        "level": level.figures() if level else None,
        "water_level": liquid.water_level.figures() if liquid and liquid.water_level else None,
        "temperatures": [*map(str, liquid.temperatures)] if liquid else [],
        "air_temperature": str(air) if air else None,
        "line_contents": to_json_number(result.line_contents),
        "sediment_and_water_pct": to_json_number(result.sediment_and_water_pct),
    }


def _further_sums(tanks: Sequence[TankResult], unit: str) -> dict[str, Any]:
    convention = tanks[0].convention

    def net(amount_of: Callable[[TankResult], Decimal]) -> Decimal:
        return sum((result.sign * amount_of(result) for result in tanks), _ZERO)

    def volume(amount_of: Callable[[TankResult], Decimal]) -> float:
        return to_json_number(
            net(lambda one: in_unit(amount_of(one), one.inputs.volume.unit, unit))
        )

    def net_weight(*, in_air: bool) -> float:
        tonnes = net(lambda result: result.weight_of(result.net_volume, in_air=in_air))
        return to_json_number(convention.weight(tonnes))

    return {
        "volume_total": volume(lambda result: result.total),
        "free_water": volume(lambda result: result.free_water),
        "volume_gross": volume(lambda result: result.gross),
        "volume_base_m3": to_json_number(net(lambda result: result.in_m3(result.standard_volume))),
        "volume_net": volume(lambda result: result.net_volume),
        "tonnes_net_vacuo": net_weight(in_air=False),
        "tonnes_net_air": net_weight(in_air=True),
    }


def _vef_figures(
    vef: ExperienceFactor,
    tanks: Sequence[TankResult],
    compared: Mapping[str, ComparedWeight],
    total: Mapping[str, Any],
) -> dict[str, Any]:
    """Divide the vessel's figure, as it is stated, by the VEF."""
    convention = tanks[0].convention
    adjusted: dict[str, float | None] = dict.fromkeys(("volume_base", "tonnes_vacuo", "tonnes_air"))
    if vef.applies_to == "total":
        volume = convention.volume(
            Decimal(str(total["volume_base"])) / vef.factor, total["volume_unit"]
        )
        adjusted["volume_base"] = to_json_number(volume)
        weights_t = {key: Decimal(str(total[key])) for key in ("tonnes_vacuo", "tonnes_air")}
    elif ship := compared.get("ship"):
        weights_t = {f"tonnes_{ship.medium}": ship.amount * TONNES_PER_UNIT[ship.unit]}
    else:
        raise OutsideMethod(
            "The vessel experience factor applies to the vessel's figure, but the report has no "
            "such figure. Enter the vessel's figure, or remove the factor."
        )
    for key, tonnes in weights_t.items():
        adjusted[key] = to_json_number(convention.weight(tonnes / vef.factor))
    return {"factor": f"{vef.factor:f}", "applies_to": vef.applies_to, **adjusted}


def _compare_with_vef(
    comparison: Mapping[str, Any], vef: ExperienceFactor, figures: Mapping[str, Any]
) -> dict[str, Any] | None:
    """Compare again, if exactly one of the two weights was measured on the vessel."""
    key, is_of_vessel = f"tonnes_{comparison['medium']}", comparison["figure"] == "ship"
    if vef.applies_to == "ship" and is_of_vessel:
        return quantity.difference_figures(figures["vef"][key], figures["total"][key])
    if vef.applies_to == "total" and not is_of_vessel:
        return quantity.difference_figures(comparison["tonnes"], figures["vef"][key])
    return None
