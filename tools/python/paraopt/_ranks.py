"""The ranks of an mpi4py communicator, with the operations that `python_world.cpp` asks for."""

from __future__ import annotations

import contextlib
import sys
import time
from typing import Any, Iterator, Optional

import numpy as np

from ._errors import Error

_CARRIED = 16  # numbers, which a vote sums on its way
_PATIENCE = 15  # seconds, for which a rank that has failed inside foreign work waits for the others to come out


class Ranks:
    """Every operation opens with a vote on whether any rank has failed.

    A rank that fails goes straight to the next vote. The others learn of it there, and do not wait for its data.
    """

    def __init__(self, comm: Any, place: str = "") -> None:
        """`place` tells the ranks in space from those in time, in a message."""
        self._mpi: Any = sys.modules.get("mpi4py.MPI")
        if self._mpi is None or not isinstance(comm, self._mpi.Intracomm) or comm == self._mpi.COMM_NULL:
            raise Error(f"comm: expected an mpi4py communicator, such as MPI.COMM_WORLD, got {comm!r}")
        self._given = self._comm = comm
        self._place = place
        self._ballot = np.zeros(_CARRIED + 1)  # the last entry counts the failures
        self._failure_is_shared = False
        self._may_be_stuck = False  # whether the others may be waiting inside a user's solver, or inside PETSc
        self.rank: int = comm.Get_rank()
        self.size: int = comm.Get_size()
        machine = comm.Split_type(self._mpi.COMM_TYPE_SHARED)
        self.on_machine: int = machine.Get_size()
        machine.Free()

    def shares_others_with(self, ranks: Ranks) -> bool:
        """Whether another rank than this one is in both."""
        groups = [self._given.Get_group(), ranks._given.Get_group()]
        groups.append(self._mpi.Group.Intersection(*groups))
        shared: int = groups[-1].Get_size()
        for group in groups:
            group.Free()
        return shared > 1

    @contextlib.contextmanager
    def in_foreign_work(self) -> Iterator[None]:
        """For work that has messages of its own, and no votes between them."""
        self._may_be_stuck = True
        yield
        self._may_be_stuck = False

    def from_first_rank(self, value: Any) -> Any:
        self.vote()
        return self._comm.bcast(value)

    def sum(self, values: memoryview) -> None:
        numbers = np.frombuffer(values)
        if numbers.size <= _CARRIED:
            self._ballot[:numbers.size] = numbers
            self.vote()
            numbers[:] = self._ballot[:numbers.size]
        else:
            self.vote()
            self._comm.Allreduce(self._mpi.IN_PLACE, numbers)

    def exchange(self, sent: memoryview, to: int, received: memoryview, source: int) -> None:
        nobody, double = self._mpi.PROC_NULL, self._mpi.DOUBLE
        self.vote()
        self._comm.Sendrecv([sent, double], to if to >= 0 else nobody, 0,
                            [received, double], source if source >= 0 else nobody, 0)

    def transpose(self, sent: memoryview, sent_counts: list[int], received: memoryview, counts: list[int]) -> None:
        self.vote()
        self._comm.Alltoallv([sent, sent_counts, self._mpi.DOUBLE], [received, counts, self._mpi.DOUBLE])

    def vote(self) -> None:
        """Raises an Error if another rank has failed."""
        self._open_vote(has_failed=False).Wait()
        message = self._close_vote(None)
        if message is not None:
            raise Error(message)

    def _open_vote(self, has_failed: bool) -> Any:
        self._ballot[-1] = has_failed
        return self._comm.Iallreduce(self._mpi.IN_PLACE, self._ballot)

    def _close_vote(self, failure: Optional[str]) -> Optional[str]:
        if self._ballot[-1] == 0:
            return None
        rank = self._comm.allreduce(self.size if failure is None else self.rank, self._mpi.MIN)
        self._failure_is_shared = True
        return f"rank {rank}{self._place and ' '}{self._place} failed: {self._comm.bcast(failure, root=rank)}"


@contextlib.contextmanager
def together(*all_ranks: Optional[Ranks]) -> Iterator[None]:
    """If the body raises on one rank, that rank keeps its exception, and the others raise an Error.

    With ranks in time and in space, a failure spreads along the one and then along the other.
    """
    groups = [ranks for ranks in all_ranks if ranks is not None]
    for ranks in groups:
        ranks._comm = ranks._given.Dup()  # so that our messages never meet the user's
        ranks._failure_is_shared = ranks._may_be_stuck = False
    try:
        yield
        for ranks in groups:
            ranks.vote()
    except BaseException as error:
        _share_failure(groups, str(error) if isinstance(error, Error) else repr(error))
        raise
    finally:
        for ranks in groups:
            ranks._comm.Free()


def _share_failure(groups: list[Ranks], failure: str) -> None:
    """The others may be waiting in either group, so this rank votes in both at once."""
    votes = {ranks: ranks._open_vote(has_failed=True) for ranks in groups if not ranks._failure_is_shared}
    deadline = time.monotonic() + _PATIENCE
    while votes:
        for ranks in [ranks for ranks, vote in votes.items() if vote.Test()]:
            del votes[ranks]
            ranks._close_vote(failure)
        stuck = [ranks for ranks in votes if ranks._may_be_stuck]
        if stuck and time.monotonic() > deadline:
            print(f"paraopt: rank {stuck[0].rank} in space failed inside a solve or a product, where the others still "
                  f"wait for it, so all ranks end: {failure}", file=sys.stderr, flush=True)
            stuck[0]._mpi.COMM_WORLD.Abort(1)
