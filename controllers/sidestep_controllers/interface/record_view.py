"""Read-only views of records, for laws."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from sidestep_controllers.compiler import read_only
from sidestep_description.linalg import Record, kernel


@kernel
@dataclass
class RecordView:
    _record: Record
    _joints: int


def record_view(
    title: str, dtype: np.dtype[np.void], each_joint: Collection[str] = (), counted: Collection[str] = ()
) -> type[RecordView]:
    """A class with a property for each field but those that begin with an underscore.

    The arrays in `each_joint` are cut to the arm's joints, and those in `counted` to their field NAME_count.
    """

    def accessor(name: str) -> property:
        count = f"{name}_count"

        def number(self: RecordView) -> Any:
            return self._record[name]

        def whole(self: RecordView) -> Any:
            return read_only(self._record[name])

        def joints(self: RecordView) -> Any:
            return read_only(self._record[name][: self._joints])

        def items(self: RecordView) -> Any:
            return read_only(self._record[name][: self._record[count]])

        array = joints if name in each_joint else items if name in counted else whole
        return property(kernel(array if dtype[name].shape else number))

    return kernel(
        type(title, (RecordView,), {name: accessor(name) for name in dtype.names or () if name[0] != "_"})
    )
