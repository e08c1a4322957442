"""Records: named scalars in a NumPy structure, which kernels and Python both read and change in place."""

from collections.abc import Iterator
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    ClassVar,
    Protocol,
    Self,
    TypeAlias,
    TypeVar,
    cast,
    get_type_hints,
    overload,
)

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.int32]
Flags: TypeAlias = NDArray[np.bool_]

# A field that is declared as `int`, `float` or `bool` takes 8, 8 and 1 bytes. These are the other kinds.
Int32: TypeAlias = Annotated[int, np.int32]
UInt64: TypeAlias = Annotated[np.uint64, np.uint64]
ThreeFloats: TypeAlias = Annotated[NDArray[np.float64], (np.float64, 3)]
ThreeFlags: TypeAlias = Annotated[NDArray[np.uint8], (np.uint8, 3)]

_STORED_AS = {int: np.int64, float: np.float64, bool: np.bool_}

Item = TypeVar("Item")

if TYPE_CHECKING:  # The attributes of a NumPy scalar would hide misspelt fields.
    _Structure = object
else:
    _Structure = np.void


class Records(Protocol[Item]):
    """The type of a one-dimensional array of records. A field's name gives its column."""

    @overload
    def __getitem__(self, index: int | np.integer[Any]) -> Item:
        """The record at this position, as a view."""

    @overload
    def __getitem__(self, field: str) -> NDArray[Any]:
        """The column of the field with this name, as a view."""

    @overload
    def __getitem__(self, index: slice | NDArray[Any]) -> "Records[Item]":
        """The records that a slice, a mask or an array of positions picks."""

    @overload
    def __setitem__(self, index: int | np.integer[Any], value: Item) -> None:
        """Overwrite the record at this position with a copy of another."""

    @overload
    def __setitem__(self, field: str, value: Any) -> None:
        """Set the field with this name in every record, to one value or to one for each."""

    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[Item]: ...
    def copy(self) -> "Records[Item]": ...
    def tolist(self) -> list[tuple[Any, ...]]: ...


class RecordGrid(Protocol[Item]):
    """The type of a two-dimensional array of records."""

    @property
    def shape(self) -> tuple[int, int]: ...
    @property
    def size(self) -> int: ...
    @overload
    def __getitem__(self, index: int) -> Records[Item]:
        """One row of records."""

    @overload
    def __getitem__(self, index: tuple[int, int]) -> Item:
        """The record at this row and column."""


class Record(_Structure):
    """The base of the record types. A subclass declares its fields as annotations, like a dataclass.

    In Python a field's value is a NumPy scalar, and reading it is slower than reading an object's attribute.
    """

    layout: ClassVar[np.dtype[Any]]

    def __init_subclass__(cls) -> None:
        """Build the subclass's `layout` from its annotations, and give it a property for each field."""
        hints = get_type_hints(cls, include_extras=True)
        del hints["layout"]
        fields = [(name, _STORED_AS.get(kind) or kind.__metadata__[0]) for name, kind in hints.items()]
        cls.layout = np.dtype((cls, np.dtype(fields, align=True)))
        for name in hints:
            setattr(cls, name, _field(name))

    @classmethod
    def new(cls, **fields: float | np.number[Any]) -> Self:
        """One record, in which the fields that are not given are 0."""
        values = tuple([fields.get(name, 0) for name in cls.layout.names or ()])
        return cast(Self, np.array([values], cls.layout)[0])

    @classmethod
    def zeros(cls, length: int) -> Records[Self]:
        """An array of records, with every field 0."""
        return cast("Records[Self]", np.zeros(length, cls.layout))

    @classmethod
    def grid(cls, rows: int, columns: int) -> RecordGrid[Self]:
        """A two-dimensional array of records, with every field 0."""
        return cast("RecordGrid[Self]", np.zeros((rows, columns), cls.layout))

    @classmethod
    def from_rows(cls, rows: list[tuple[Any, ...]]) -> Records[Self]:
        """An array of records, from a tuple of all the fields for each."""
        return cast("Records[Self]", np.array(rows, cls.layout))

    @classmethod
    def joined(cls, parts: list[Records[Self]]) -> Records[Self]:
        """One array with the records of all the parts, in order."""
        return cast("Records[Self]", np.concatenate(cast(Any, parts), dtype=cls.layout))


def _field(name: str) -> property:
    """A property that reads and writes the record's field of this name."""

    def read(record: Any) -> Any:
        return record[name]

    def write(record: Any, value: Any) -> None:
        record[name] = value

    return property(read, write)
