"""Helpers that take their arguments as text, as in the standards' examples."""

from decimal import Decimal

from daq.methods.vcf.conversion import Cargo, convert
from daq.methods.vcf.product_names import standard_product
from daq.methods.vcf.units import Density, Temperature, Volume


def degrees(text):
    return Temperature(Decimal(text[:-1]), text[-1])


def density(text, at=None):
    amount, *unit = text.split()
    return Density(Decimal(amount), *unit, at=at and degrees(at))


def convert_example(product, temperature, base, volume=None, entered=None, **terms):
    product = standard_product(product) if isinstance(product, str) else product
    entered = density(entered) if isinstance(entered, str) else entered
    if volume:
        amount, unit = volume.split()
        volume = Volume(Decimal(amount), unit)
    return convert(Cargo(product, degrees(base), entered, **terms), degrees(temperature), volume)


def vcf(*arguments, **terms):
    return convert_example(*arguments, **terms).factor.vcf
