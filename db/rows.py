"""Declare each table as a row class, so that mypy knows every column and its type.

    class RepeatRow(Row, table="repeats"):
        step_id: Col[int] = link("steps")
        reason: Col[str]

On an instance, `reason` is the value. On the class, it is the column, for use in queries.
"""

from datetime import date, datetime
from decimal import Decimal
from inspect import get_annotations
from types import NoneType, UnionType
from typing import (
    TYPE_CHECKING,
    Any,
    ClassVar,
    Generic,
    Literal,
    Self,
    TypeVar,
    dataclass_transform,
    get_args,
    overload,
)

from sqlalchemy import (
    Boolean,
    Column,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)

from db.columns import ComputedFloat, ExactDecimal, IsoDate, JsonText, UtcDateTime
from db.errors import DamagedRecords

T = TypeVar("T")
R = TypeVar("R")

metadata = MetaData(naming_convention={"ix": "ix_%(table_name)s_%(column_0_N_name)s"})
TABLES: dict[str, type["Row"]] = {}

_TYPES: dict[object, Any] = {  # any other type is stored as JSON
    int: Integer,
    str: Text,
    bool: Boolean,
    bytes: LargeBinary,
    Decimal: ExactDecimal,
    float: ComputedFloat,
    date: IsoDate,
    datetime: UtcDateTime,
}


class Col(Generic[T]):
    """The annotation of a column whose values have the type T."""

    if TYPE_CHECKING:

        @overload
        def __get__(self, row: None, owner: type[R]) -> "ColumnOf[R, T]": ...
        @overload
        def __get__(self, row: object, owner: object) -> T: ...
        def __get__(self, row: object, owner: object) -> Any: ...
        def __set__(self, row: object, value: T) -> None: ...


if TYPE_CHECKING:

    class ColumnOf(Column[T], Generic[R, T]):
        """A column of the row class R, whose values have the type T."""


def column(**options: Any) -> Any:
    """Declare a column with SQLAlchemy's options, such as `index=True`."""
    return options


def link(table: str, **options: Any) -> Any:
    """Declare a foreign key to the id of a record in `table`."""
    return options | {"to": f"{table}.id"}


def optional(linking: str | None = None, **options: Any) -> Any:
    """Declare a column that defaults to None. If `linking` names a table, it is a foreign key."""
    return link(linking, **options) if linking else options


def _ledger_column(init: Literal[False] = False, **options: Any) -> Any:
    """Declare a column whose value the ledger sets."""
    return options


@dataclass_transform(kw_only_default=True, field_specifiers=(column, link, _ledger_column))
class _KeywordFields:
    pass


class Row(_KeywordFields):
    """A record. Its `id` is its position in the ledger, so ids are unique across all tables."""

    table: ClassVar[Table]
    revisable: ClassVar[tuple[str, ...]] = ()  # the columns that a revision may correct
    retractable: ClassVar[bool] = False
    _null_values: ClassVar[dict[str, Any]]

    id: Col[int] = _ledger_column(to="ledger.seq", primary_key=True, autoincrement=False)
    recorded_at: Col[datetime] = _ledger_column()
    operator: Col[str] = _ledger_column()

    def __init_subclass__(cls, table: str | None = None, indexes: tuple[str, ...] = ()) -> None:
        """Define the table. A subclass without `table` only declares columns that tables share."""
        if table is None:
            return
        declared = {
            name: (hint.__args__[0], vars(base).get(name, {}))
            for base in reversed(cls.__mro__)
            for name, hint in get_annotations(base).items()
            if getattr(hint, "__origin__", None) is Col
        }
        columns = [
            _build_column(name, hint, **options) for name, (hint, options) in declared.items()
        ]
        cls.table = Table(
            table, metadata, *columns, *(Index(None, *names.split()) for names in indexes)
        )
        cls._null_values = dict.fromkeys(declared)
        for table_column in columns:
            setattr(cls, table_column.name, table_column)
        TABLES[table] = cls

    if not TYPE_CHECKING:  # mypy derives each class's constructor from its columns

        def __init__(self, **values: object) -> None:
            self.__dict__ = self._null_values | values

    @classmethod
    def from_values(cls, values: dict[str, Any]) -> Self:
        """Create a row that uses this dictionary of column values, without copying it."""
        row = cls.__new__(cls)
        row.__dict__ = values
        return row

    @property
    def data_values(self) -> dict[str, Any]:
        """The column values, except for the id, the time and the operator."""
        ledger_columns = ("id", "recorded_at", "operator")
        return {name: value for name, value in vars(self).items() if name not in ledger_columns}

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(self.id)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({vars(self)})"


def _build_column(name: str, hint: Any, to: str | None = None, **options: Any) -> Column[Any]:
    kinds = get_args(hint) if isinstance(hint, UnionType) else (hint,)
    keys = [ForeignKey(to)] if to else []
    return Column(
        name, _TYPES.get(kinds[0], JsonText), *keys, nullable=NoneType in kinds, **options
    )


def linked_table(foreign_column: Column[Any]) -> type[Row] | None:
    """Return the row class that a foreign key refers to, or None for any other column."""
    return next((TABLES.get(key.column.table.name) for key in foreign_column.foreign_keys), None)


def not_none(value: T | None) -> T:
    """Return a nullable column's value where one is required. Raise DamagedRecords for None."""
    if value is None:
        raise DamagedRecords("A required value is missing from a record.")
    return value
