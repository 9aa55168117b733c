"""The API's routers, in the order in which the documentation lists them."""

from daq.web.api import (
    bench,
    cargo,
    certificates,
    conversions,
    corrections,
    desks,
    equipment,
    feed,
    quality,
    records,
    results,
)

ROUTERS = [
    module.router
    for module in (
        *(bench, results, certificates, desks, corrections, equipment, quality, conversions),
        *(cargo, records, feed),
    )
]
