"""Tracing anything that has a name: a run, or a sample's result."""

import re

from daq import text
from daq.bench.run import find_run
from daq.bench.samples import review
from daq.errors import NotFound
from daq.evidence.run_trace import trace_run
from daq.evidence.tree import Node, node
from db import schema
from db.records import Records


def trace(records: Records, name: str) -> Node:
    name = name.strip()
    is_sample = records.latest(schema.samples, name=text.name(name, "The name"))
    if re.fullmatch(r"R-[0-9]+", name) or not is_sample:
        try:
            return trace_run(records, find_run(records, name))
        except NotFound:
            if not is_sample:
                raise NotFound(
                    f"No run or sample is named {name!r}. `pycnolab runs` lists them."
                ) from None
    return trace_sample(records, name)


def trace_sample(records: Records, name: str) -> Node:
    found = review(records, name)
    result = found.replicates
    words = found.obstacle
    if result and result.density_g_ml is not None:
        words = f"{result.density_g_ml:.6f} g/mL, {result.action} of {len(found.counted)}"
    runs = (trace_run(records, run) for run in (*found.counted, *found.left_out))
    return node(schema.samples, found.sample, f"Sample {found.sample.name}: {words}", runs)
