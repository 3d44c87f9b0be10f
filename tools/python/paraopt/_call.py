"""Runs a request, and makes its result."""

import sys
import warnings
from typing import Any, Callable, Mapping, Optional

from . import _core
from ._arrays import Array, without_repeats
from ._columns import PackedColumn
from ._declarations import declaration_of, in_python_words
from ._errors import ParaoptWarning
from ._progress import CaseCounter, show_iteration
from ._ranks import Ranks
from ._request import Request
from ._result import Result
from ._run import Run, Runs
from ._space import Space


def analyse(tool: str, keywords: Mapping[str, Any], space: Optional[Space] = None) -> Result:
    request = Request(declaration_of(tool), keywords, space)
    if "progress" not in request.texts:
        return call(request, None)[0]
    counter = request.on_progress = CaseCounter()
    outcome = "stopped"
    try:
        result, outcome = call(request, None)[0], "done"
        return result
    finally:
        counter.close(outcome)


def run_solver(request: Request, state: _core.SolverState, ranks: Optional[Ranks],
               callback: Optional[Callable[[Result], object]]) -> Any:
    """Returns a Run, or Runs for a sweep."""
    shows_progress = "progress" in request.texts and (ranks is None or ranks.rank == 0) and not request.is_silent

    def on_iteration(row: dict[str, Any]) -> None:
        if shows_progress:
            show_iteration(row)
        if callback is not None:
            callback(Result("iteration", (), row))

    if shows_progress or callback is not None:
        request.on_iteration = on_iteration
    table, records = call(request, state)
    if ranks is not None:
        table = ranks.from_first_rank(table)  # only that rank predicts the rate
    return Runs(table, records) if table.shape else Run(table._columns, records[0])


def call(request: Request, state: Optional[_core.SolverState]) -> tuple[Result, list[dict[str, Any]]]:
    """Returns the rows, and a record for each run of the solver."""
    tool = request.declaration.name
    shape, columns, notes, records = _core.call_tool(tool, request, state)
    for note in notes:
        warnings.warn(in_python_words(note), ParaoptWarning, stacklevel=_depth_in_package() + 1)
    if shape:
        columns = {name: _given(request.sweeps[name]) if parts is None else PackedColumn(*parts)
                   for name, parts in columns.items()}
    return Result("paraopt." + tool, shape, columns), records


def _given(array: Array) -> Array:
    """An input, as a column. A small one is copied, so that the result stays as it is when the user changes it."""
    most_copied = 100_000
    own = without_repeats(array).astype(float, copy=without_repeats(array).size <= most_copied).view()
    own.flags.writeable = False
    return own


def _depth_in_package() -> int:
    """How many frames of this package lie between the caller and the user's code, with the caller's."""
    depth = 0
    while sys._getframe(depth + 1).f_globals.get("__package__") == __package__:
        depth += 1
    return depth
