"""The Kern KCP protocol, which has the commands of MT-SICS but unknown field widths."""

import re
from dataclasses import replace
from decimal import Decimal

from drivers.protocols import kern_18, mt_sics
from drivers.protocols.base import NUMBER, ParsedFrame, Value

_WEIGHT = re.compile(rf"S ([SD]) +(-?{NUMBER}) +([^\d\s]{{1,5}}) *")


def parse(text: str) -> ParsedFrame:
    """Parse one KCP line."""
    if weight := _WEIGHT.fullmatch(text):
        return Value(Decimal(weight[2]), weight[3], weight[1] == "S")
    return mt_sics.parse_status(text)


PROTOCOL = replace(
    mt_sics.PROTOCOL,
    name="kern-kcp",
    parse=parse,
    fixed_width=False,
    request_gap_s=kern_18.RECOVERY_S,
)
