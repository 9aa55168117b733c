"""The versions of the cargo calculations, by method identifier.

They are separate from `methods.registry`, so that a bench step does not have to import them.
"""

from collections.abc import Callable
from typing import Any

from daq.methods.vcf.conversion import convert
from daq.methods.vcf.quantity import calculate_quantity
from daq.methods.vcf.survey import calculate_survey

CONVERSION_METHODS = {"astm-vcf/1": convert}
QUANTITY_METHODS: dict[str, Callable[..., dict[str, Any]]] = {
    "tank-quantity/1": calculate_quantity,
    "tank-quantity/2": calculate_quantity,
    "tank-quantity/3": calculate_survey,
}
