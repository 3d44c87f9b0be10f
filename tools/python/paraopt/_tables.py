"""A pandas object, as the table that it would be in a CSV file."""

import re
import sys
from typing import Any, NamedTuple, Optional

import numpy as np

from ._arrays import Array, reals
from ._errors import Error


class Table(NamedTuple):
    names: list[str]  # of the columns, in lower case
    labels: Array  # an index of numbers that may be the time; empty if there is none
    values: Array


def is_pandas(value: object) -> bool:
    # Whoever has such an object has imported pandas, so the module need not.
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, (pandas.Series, pandas.DataFrame))


def table_of(name: str, given: Any, times: Optional[Array] = None) -> Table:
    """The times of its rows are `times`, or else an index that is named for the time. They become the column t."""
    frame = given.to_frame(name="") if given.ndim == 1 else given
    names = [str(column).lower().encode(errors="replace").decode() for column in frame.columns]
    values = reals(name, frame.to_numpy(na_value=np.nan) if frame.isna().any(axis=None) else frame.to_numpy())
    index = frame.index
    if times is None and not any(map(_names_the_time, names)):
        if index.dtype.kind in "mM":
            raise Error(f"{name}: its index has dates or durations; give the times as numbers, in the model's unit")
        if _names_the_time(str(index.name).lower()):
            times = reals(name, index.to_numpy())
    if times is not None:
        return Table(["t", *names], np.empty(0), np.column_stack([times, values]))
    return Table(names, index.to_numpy(float) if index.dtype.kind in "iuf" else np.empty(0), values)


def _names_the_time(name: str) -> bool:
    return re.split(r"[ (\[_]", name)[0] in ("t", "time")
