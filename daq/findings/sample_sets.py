"""Compare the results of a sample set. The keys of the views are part of the public JSON."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import combinations
from typing import NamedTuple

from typing_extensions import TypedDict

from daq.findings.sample_views import usable_result
from daq.lab.errors import Refused
from daq.lab.sample_fields import COMPOSITE, LEVELS
from daq.lab.text import tank_key
from daq.messages import Message, Operation, sentences, suggest
from daq.methods import layering
from daq.methods.layering import Layering
from daq.samples.result import Sample
from daq.samples.sets import Member, find_set, set_of
from db.records import Records


class SetSampleView(TypedDict):
    """One sample of a set.

    `density_g_ml` is unrounded, in vacuo, and at the temperature of the set. It is null if the
    sample has no result that can be compared.
    """

    sample: str
    level: str
    seal: str | None
    density_g_ml: float | None


class SampleSetView(TypedDict):
    """The samples of one tank, and whether the tank is layered (`stratified`).

    The range is over the top, middle and bottom samples, and not over the composite. The range, the
    limit and `stratified` are null if fewer than two levels can be compared.
    """

    set: str
    tank: str | None
    product: str | None
    samples: list[SetSampleView]
    temperature_c: float | None
    range_g_ml: float | None
    limit_g_ml: float | None
    stratified: bool | None
    conclusion: str
    warnings: list[str]
    simulated: bool


class _Compared(NamedTuple):
    member: Member
    sample: Sample
    density_g_ml: Decimal


def sample_set_view(records: Records, entered_name: str) -> SampleSetView:
    """Return a set with the comparison of its levels, or raise NotFound."""
    name, members = find_set(records, entered_name)
    return records.cached((sample_set_view, name), lambda: _build_view(records, name, members))


def layering_warnings(records: Records, name: str | None) -> list[str]:
    """Return a warning if the named set shows that its tank is layered."""
    if name is None or not (view := sample_set_view(records, name))["stratified"]:
        return []
    return [sentences(view["conclusion"], "One sample may not represent the cargo.")]


def sample_layering_warnings(records: Records, sample_id: int) -> list[str]:
    """Return a warning if a sample comes from a layered tank."""
    return layering_warnings(records, set_of(records, sample_id))


def _build_view(records: Records, name: str, members: Sequence[Member]) -> SampleSetView:
    compared, omissions = _comparable_results(records, members)
    levels = [one for one in compared if one.member.level != COMPOSITE]
    temperature_c = compared[0].sample.result.temperature_c if compared else None
    outcome = _assess(levels) if len(levels) > 1 else None
    densities = {one.sample.name: float(one.density_g_ml) for one in compared}
    products = (*(one.sample.product for one in compared), *(m.details.product for m in members))
    return {
        "set": name,
        "tank": next(filter(None, (member.details.tank for member in members)), None),
        "product": next(filter(None, products), None),
        "samples": [
            {
                "sample": member.sample.name,
                "level": member.level,
                "seal": member.details.seal,
                "density_g_ml": densities.get(member.sample.name),
            }
            for member in members
        ],
        "temperature_c": None if temperature_c is None else float(temperature_c),
        "range_g_ml": float(outcome.range_g_ml) if outcome else None,
        "limit_g_ml": float(outcome.limit_g_ml) if outcome else None,
        "stratified": outcome.is_layered if outcome else None,
        "conclusion": _conclusion(name, outcome),
        "warnings": [
            *omissions,
            *_membership_warnings(members),
            *_density_warnings(compared, levels, outcome),
        ],
        "simulated": any(one.sample.is_simulated(records) for one in compared),
    }


def _comparable_results(
    records: Records, members: Sequence[Member]
) -> tuple[list[_Compared], list[str]]:
    """Return the densities at the first result's temperature, and why any density is missing."""
    compared: list[_Compared] = []
    omissions: list[str] = []
    for member in members:
        name = member.sample.name
        action = suggest(Operation.SHOW_SAMPLE, name)
        try:
            sample = usable_result(records, name)[0]
        except Refused:
            template = "Sample {sample} is not compared, because the sample has no usable result."
            omissions.append(Message(template, action, sample=name))
            continue
        first = compared[0].sample if compared else sample
        density_g_ml = layering.comparable_density_g_ml(sample.result, first.result.temperature_c)
        if sample.product != first.product:
            template = (
                "Sample {sample} is not compared, because its product differs from the product of "
                "{first}. Check that both samples have the correct product, and belong to this "
                "sample set."
            )
        elif density_g_ml is None:
            template = (
                "Sample {sample} is not compared, because its density cannot be converted to the "
                "test temperature of {first}. Measure both samples at one temperature."
            )
        else:
            compared.append(_Compared(member, sample, density_g_ml))
            continue
        omissions.append(Message(template, action, sample=name, first=first.name))
    return compared, omissions


def _assess(levels: Sequence[_Compared]) -> Layering:
    runs = (run for one in levels for run in one.sample.counted)
    return layering.assess_layering(
        [one.density_g_ml for one in levels],
        Decimal(str(min(run.settings.layering_limit_g_ml for run in runs))),
        layering.scatter_limit_g_ml([one.sample.result for one in levels]),
    )


def _conclusion(name: str, outcome: Layering | None) -> str:
    if outcome is None:
        return Message(
            "The sample set “{name}” cannot be checked for layering yet. The check needs results "
            "from at least two of the top, middle and bottom samples.",
            name=name,
        )
    finding = (
        "The sample set “{name}” shows that the tank is layered (not well mixed)."
        if outcome.is_layered
        else "The sample set “{name}” shows no layering in the tank."
    )
    return Message(
        finding + " The densities at the sampled levels differ by {range_g_ml:.5f} g/mL, and the "
        "limit is {limit_g_ml:.5f} g/mL.",
        name=name,
        range_g_ml=outcome.range_g_ml,
        limit_g_ml=outcome.limit_g_ml,
    )


def _membership_warnings(members: Sequence[Member]) -> Iterator[str]:
    sampled = {member.level for member in members} | {COMPOSITE}
    for level in (level for level in LEVELS if level not in sampled):
        yield Message("The set has no {level} sample.", level=level)
    tanks = {tank_key(tank): tank for member in members if (tank := member.details.tank)}
    if len(tanks) > 1:
        yield Message(
            "The samples are from different tanks: {tanks}. Check that each sample has the "
            "correct tank, and belongs to this sample set.",
            tanks=", ".join(tanks.values()),
        )
    for first, second in combinations(members, 2):
        if first.details.seal and first.details.seal == second.details.seal:
            yield Message(
                "The samples {first} and {second} have the same seal number, {seal}. Check the "
                "seals on both containers.",
                first=first.sample.name,
                second=second.sample.name,
                seal=first.details.seal,
            )


def _density_warnings(
    compared: Sequence[_Compared], levels: Sequence[_Compared], outcome: Layering | None
) -> Iterator[str]:
    if outcome is None:
        return
    densities = [one.density_g_ml for one in levels]
    if densities[0] - densities[-1] > outcome.limit_g_ml:
        yield Message(
            "The {upper} sample is denser than the {lower} sample, which is unusual. Check whether "
            "the labels of the samples were exchanged.",
            upper=levels[0].member.level,
            lower=levels[-1].member.level,
        )
    for one in compared:
        distance_g_ml = max(min(densities) - one.density_g_ml, one.density_g_ml - max(densities))
        if distance_g_ml > outcome.limit_g_ml:
            yield Message(
                "The density of the composite sample {sample} is {distance_g_ml:.5f} g/mL outside "
                "the range of the densities of the other samples in the set. Check how the "
                "composite sample was prepared.",
                sample=one.sample.name,
                distance_g_ml=distance_g_ml,
            )
