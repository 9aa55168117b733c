"""The API's parts, in the order in which they are described."""

from daq.web.api import (
    bench,
    cargo,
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
    each.router
    for each in (
        *(bench, results, desks, corrections, equipment, quality, conversions, cargo),
        *(records, feed),
    )
]
