"""The methods' arguments, written as the standards' examples write them."""

from decimal import Decimal

from daq.methods.vcf.conversion import Cargo, convert
from daq.methods.vcf.names import standard_product
from daq.methods.vcf.units import Density, Temperature, Volume


def degrees(text):
    return Temperature(Decimal(text[:-1]), text[-1])


def density(text, at=None):
    amount, *unit = text.split()
    return Density(Decimal(amount), *unit, at=at and degrees(at))


def converted(product, temperature, base, volume=None, given=None, **terms):
    product = standard_product(product) if isinstance(product, str) else product
    given = density(given) if isinstance(given, str) else given
    if volume:
        amount, unit = volume.split()
        volume = Volume(Decimal(amount), unit)
    return convert(Cargo(product, degrees(base), given, **terms), degrees(temperature), volume)


def vcf(*arguments, **terms):
    return converted(*arguments, **terms).factor.vcf
