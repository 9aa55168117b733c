"""A table, declared as the class of its rows, so that mypy knows every column and its type.

    class RepeatRow(Row, table="repeats"):
        step_id: Col[int] = link("steps")
        reason: Col[str]

On a row, `reason` is the text. On the class it is the column, to query by.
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

from db.columns import Computed, Day, Exact, Instant, Json
from db.errors import DamagedRecords

T = TypeVar("T")
R = TypeVar("R")

metadata = MetaData(naming_convention={"ix": "ix_%(table_name)s_%(column_0_N_name)s"})
TABLES: dict[str, type["Row"]] = {}

_TYPES: dict[object, Any] = {  # a list or a dict is kept as JSON
    int: Integer,
    str: Text,
    bool: Boolean,
    bytes: LargeBinary,
    Decimal: Exact,
    float: Computed,
    date: Day,
    datetime: Instant,
}


class Col(Generic[T]):
    if TYPE_CHECKING:

        @overload
        def __get__(self, row: None, owner: type[R]) -> "ColumnOf[R, T]": ...
        @overload
        def __get__(self, row: object, owner: object) -> T: ...
        def __get__(self, row: object, owner: object) -> Any: ...
        def __set__(self, row: object, value: T) -> None: ...


if TYPE_CHECKING:

    class ColumnOf(Column[T], Generic[R, T]): ...


def column(**options: Any) -> Any:
    """A column with SQLAlchemy's options, such as index=True."""
    return options


def link(table: str, **options: Any) -> Any:
    return options | {"to": f"{table}.id"}


def optional(linking: str | None = None, **options: Any) -> Any:
    """A column that may be left out."""
    return link(linking, **options) if linking else options


def _stamp(init: Literal[False] = False, **options: Any) -> Any:
    """A column that the ledger fills in."""
    return options


@dataclass_transform(kw_only_default=True, field_specifiers=(column, link, _stamp))
class _Declared:
    pass


class Row(_Declared):
    """A record. Its `id` is its place in the ledger, so ids are unique across all tables."""

    table: ClassVar[Table]
    revisable: ClassVar[tuple[str, ...]] = ()  # the columns that a revision may correct
    retractable: ClassVar[bool] = False
    _blank: ClassVar[dict[str, Any]]

    id: Col[int] = _stamp(to="ledger.seq", primary_key=True, autoincrement=False)
    recorded_at: Col[datetime] = _stamp()
    operator: Col[str] = _stamp()

    def __init_subclass__(cls, table: str | None = None, indexes: tuple[str, ...] = ()) -> None:
        """With no `table`, the class only holds columns that several tables share."""
        if table is None:
            return
        declared = {
            name: (hint.__args__[0], vars(base).get(name, {}))
            for base in reversed(cls.__mro__)
            for name, hint in get_annotations(base).items()
            if getattr(hint, "__origin__", None) is Col
        }
        columns = [_column(name, hint, **options) for name, (hint, options) in declared.items()]
        cls.table = Table(table, metadata, *columns, *(Index(None, *i.split()) for i in indexes))
        cls._blank = dict.fromkeys(declared)
        for each in columns:
            setattr(cls, each.name, each)
        TABLES[table] = cls

    if not TYPE_CHECKING:  # mypy makes each class its own, from the columns

        def __init__(self, **values: object) -> None:
            self.__dict__ = self._blank | values

    @classmethod
    def of(cls, values: dict[str, Any]) -> Self:
        row = cls.__new__(cls)
        row.__dict__ = values
        return row

    @property
    def stated(self) -> dict[str, Any]:
        """Its columns, but for those that the ledger fills in."""
        stamps = ("id", "recorded_at", "operator")
        return {name: value for name, value in vars(self).items() if name not in stamps}

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(self.id)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({vars(self)})"


def _column(name: str, hint: Any, to: str | None = None, **options: Any) -> Column[Any]:
    kinds = get_args(hint) if isinstance(hint, UnionType) else (hint,)
    keys = [ForeignKey(to)] if to else []
    return Column(name, _TYPES.get(kinds[0], Json), *keys, nullable=NoneType in kinds, **options)


def linked_table(of: Column[Any]) -> type[Row] | None:
    """The table that a column's values are records of."""
    return next((TABLES.get(key.column.table.name) for key in of.foreign_keys), None)


def not_none(value: T | None) -> T:
    """A value that may be null in its table, but that this kind of record always has."""
    if value is None:
        raise DamagedRecords("A record lacks a value that it must have.")
    return value
