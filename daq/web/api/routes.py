"""The API's routers, in the order in which the documentation lists them."""

from daq.web.api import (
    assessment,
    bench,
    cargo,
    certificates,
    conventions,
    conversions,
    corrections,
    equipment,
    feed,
    own_statistics,
    products,
    quality,
    queues,
    records,
    results,
    tanks,
)

ROUTERS = [
    module.router
    for module in (
        *(bench, results, certificates, queues, corrections, equipment, quality, conversions),
        *(own_statistics, products, cargo, tanks, conventions, assessment, records, feed),
    )
]
