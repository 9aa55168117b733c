"""The database rows in a legacy document's evidence, with their data corrections applied."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from daq.methods.interpolation import interpolate
from daq.methods.uncertainty.inputs import CertificateUncertainty
from daq.verification.readings import Mismatch

Json = Mapping[str, Any]
Tables = Mapping[str, Sequence[Json]]

_RETRACTABLE = ("equipment_certificates", "deviations", "abandonments", "withdrawals", "exclusions")
_TABLES = (
    *_RETRACTABLE,
    *("samples", "sample_details", "specs", "runs", "steps", "readings", "repeats", "waits"),
    *("zero_checks", "calibrations", "calibration_points", "volumes", "water_checks"),
    *("determinations", "equipment", "corrections", "instruments", "revisions", "retractions"),
)
_REVISABLE = {
    "equipment": (
        *("model", "serial_number", "location", "scale_min", "scale_max", "division"),
        *("nominal_g", "glass"),
    ),
    "runs": ("equipment_id", "sample_id", "product", "room"),
    "steps": (
        *("value", "left_arm", "right_arm", "hydrometer_reading", "cell_c"),
        *("certificate_id", "correction"),
    ),
}


class Records:
    """The rows as they were before the record `before`. A column that a row omits reads as None."""

    def __init__(self, tables: Tables, before: float = math.inf) -> None:
        if unknown := tables.keys() - set(_TABLES):
            raise Mismatch(f"this format has no table {unknown.pop()}")
        self._tables = tables
        self._revisions = [row for row in self._sorted("revisions") if row["id"] < before]
        retractions = (row for row in self._sorted("retractions") if row["id"] < before)
        self._retracted = {row["record_id"] for row in retractions}
        self._rows = {
            name: {row["id"]: self._revised(name, row) for row in self._sorted(name)}
            for name in _TABLES
        }
        if any(len(self._rows[name]) != len(rows) for name, rows in tables.items()):
            raise Mismatch("two records have the same number")

    def _sorted(self, table: str) -> list[Json]:
        return sorted(self._tables.get(table, ()), key=lambda row: int(row["id"]))

    def _revised(self, table: str, row: Json) -> Json:
        revised: dict[str, Any] = defaultdict(lambda: None, row)
        for column, value in row.items():  # a damaged date raises ValueError
            if column.endswith(("_on", "_from", "_at")):
                (datetime if column.endswith("_at") else date).fromisoformat(value)
        for revision in self.revisions_of(row):
            column, value = revision["column_name"], revision.get("new")
            if column in _REVISABLE.get(table, ()):
                revised[column] = int(value) if value and column.endswith("_id") else value
        return revised

    def as_of(self, record_id: int) -> "Records":
        """Return the rows with only the data corrections that were made before a record."""
        is_corrected = self._tables.get("revisions") or self._tables.get("retractions")
        return Records(self._tables, record_id) if is_corrected else self

    def revisions_of(self, row: Json) -> list[Json]:
        """Return a row's data corrections, oldest first."""
        return [revision for revision in self._revisions if revision["record_id"] == row["id"]]

    def get(self, table: str, record_id: int | None) -> Any:
        """Follow a link. An empty link gives None."""
        if record_id is not None and record_id not in self._rows[table]:
            raise Mismatch(f"record {record_id} is missing from {table}")
        return self._rows[table].get(record_id)

    def all(self, table: str) -> list[Json]:
        """Return a table's rows, except those that were marked as entered in error."""
        retracted = self._retracted if table in _RETRACTABLE else set()
        return [row for row in self._rows[table].values() if row["id"] not in retracted]

    def where(self, table: str, column: str, value: object) -> list[Json]:
        """Return the rows that have a value in a column, oldest first."""
        return [row for row in self.all(table) if row[column] == value]

    def correction(self, certificate_id: int | None, reading: Decimal) -> Decimal:
        """Return a calibration certificate's correction. A single point applies everywhere."""
        if certificate := self.get("equipment_certificates", certificate_id):
            self.get("equipment", certificate["equipment_id"])
        rows = self.where("corrections", "certificate_id", certificate_id)
        points = sorted((Decimal(row["reading"]), Decimal(row["correction"])) for row in rows)
        if len(points) <= 1:
            return points[0][1] if points else Decimal(0)
        return interpolate(points, reading, covering="the readings on its certificate")

    def certified(self, certificate_id: int | None) -> CertificateUncertainty | None:
        """Return a calibration certificate's uncertainty, if the certificate states one."""
        row = self.get("equipment_certificates", certificate_id)
        if row is None or row["expanded_uncertainty"] is None:
            return None
        figures = float(row["expanded_uncertainty"]), float(row["coverage_factor"])
        return CertificateUncertainty(row["id"], row["number"], *figures)


def require_values(row: Json, source: str, calculated: Json) -> None:
    """Raise Mismatch unless a row has the values that were calculated from `source`."""
    for column, value in calculated.items():
        stored = row[column]
        if isinstance(value, float) and isinstance(stored, int | float):
            is_same = math.isclose(stored, value, rel_tol=1e-12)
        else:
            is_same = value == (
                Decimal(stored) if isinstance(value, Decimal) and stored else stored
            )
        if not is_same:
            raise Mismatch(
                f"record {row['id']}: {column} is {stored}, but from {source} it is {value}"
            )
