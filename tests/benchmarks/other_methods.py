"""Simulated runs with a fixed-volume pycnometer, by displacement and with a density meter."""

from daq.engine.start import RunSetup, start_without_sample
from daq.engine.steps import perform_step
from daq.equipment import register
from daq.procedures.water_check import WaterCheck
from daq.runs.steps import StepEntry
from drivers.sim.physics import FixedVolumePycnometerModel, true_density_g_ml
from tests.benchmarks.manual_entry_lab import Liquid, PlannedRun

BOTTLES = {
    "G-1": FixedVolumePycnometerModel(31.2046, 24.9713),
    "G-2": FixedVolumePycnometerModel(31.2871, 25.0482),
}
R_G_ML = {"fixed-volume": 0.0006, "displacement": 0.0068, "meter": 0.00052}  # unconfirmed
BATH_C = 25


def liquid_for(bench, method):
    return (
        Liquid("asphalt", bench.dice.gauss(0, 0.008))
        if method == "displacement"
        else bench.liquid()
    )


def noisy_entry(bench, value, scatter, digits=4):
    return {"value": f"{bench.dice.gauss(value, scatter):.{digits}f}"}


def calibration(bench, name):
    bottle = BOTTLES[name]
    steps = [noisy_entry(bench, bottle.empty_g, 0.0002)]
    for _ in range(2):
        steps += (
            noisy_entry(bench, BATH_C, 0.02, 2),
            noisy_entry(bench, bottle.filled_g("water", BATH_C), 0.002),
        )
    return PlannedRun({"pycnometer": name}, steps, fillings=2)


def determination(bench, method, liquid, name):
    if method == "meter":
        step = noisy_entry(
            bench, true_density_g_ml(liquid.product, 20) + liquid.offset_g_ml, 0.00003, 5
        )
        return PlannedRun(
            {"meter": "meter"}, [step | {"temperature": "20.00"}], "S", liquid.product
        )
    bottle, bath = BOTTLES[name], noisy_entry(bench, BATH_C, 0.02, 2)
    steps, offset_g = (
        [noisy_entry(bench, bottle.empty_g, 0.0002)],
        liquid.offset_g_ml * bottle.volume_20c_ml,
    )
    if method == "fixed-volume":
        steps += bath, noisy_entry(bench, bottle.filled_g(liquid.product, BATH_C) + offset_g, 0.002)
    else:
        share = bench.dice.uniform(0.65, 0.85)
        with_sample_g = bottle.with_sample_g("asphalt", share) + share * offset_g
        topped_up_g = bottle.topped_up_g("asphalt", BATH_C, share) + share * offset_g
        steps += (
            noisy_entry(bench, with_sample_g, 0.0005, 3),
            bath,
            noisy_entry(bench, topped_up_g, 0.005, 3),
        )
    return PlannedRun({"pycnometer": name}, steps, "S", liquid.product)


def equip(bench):
    for name in BOTTLES:
        with bench.lab.writing() as ledger:
            register.add_equipment(ledger, name, "pycnometer", glass="borosilicate")
        bench.do(calibration(bench, name))
    check = start_without_sample(bench.lab, WaterCheck, "meter", RunSetup())
    perform_step(bench.lab, check.name, StepEntry(value="0.99821", temperature="20.00"))
