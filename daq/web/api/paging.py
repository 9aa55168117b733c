"""Long lists, a page at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Query

from daq.lab.plain import plain
from daq.review.run_views import View


@dataclass
class _Page:
    limit: Annotated[int, Query(ge=1, le=500)] = 50
    offset: Annotated[int, Query(ge=0, le=10**9)] = 0

    def of(self, key: str, fetch: Callable[..., Sequence[View]]) -> Any:
        rows = fetch(limit=self.limit + 1, offset=self.offset)
        return plain({key: rows[: self.limit], "more": len(rows) > self.limit})


Page = Annotated[_Page, Depends(_Page)]
