"""The ranks of an mpi4py communicator, with the operations that `python_world.cpp` asks for."""

import contextlib
import sys
from typing import Any, Iterator, Optional

import numpy as np

from ._errors import Error


class Ranks:
    """Every operation opens with a vote on whether any rank has failed.

    A rank that fails goes straight to the next vote. The others learn of it there, and do not wait for its data.
    """

    def __init__(self, comm: Any) -> None:
        self._mpi: Any = sys.modules.get("mpi4py.MPI")
        if self._mpi is None or not isinstance(comm, self._mpi.Intracomm) or comm == self._mpi.COMM_NULL:
            raise Error(f"comm: expected an mpi4py communicator, such as MPI.COMM_WORLD, got {comm!r}")
        self._given = self._comm = comm
        self._failure_is_shared = False
        self.rank: int = comm.Get_rank()
        self.size: int = comm.Get_size()
        machine = comm.Split_type(self._mpi.COMM_TYPE_SHARED)
        self.on_machine: int = machine.Get_size()
        machine.Free()

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """If the body raises on one rank, that rank keeps its exception, and the others raise an Error."""
        self._comm = self._given.Dup()  # so that our messages never meet the user's
        self._failure_is_shared = False
        try:
            yield
        except BaseException as error:
            if not self._failure_is_shared:
                self._vote(str(error) if isinstance(error, Error) else repr(error))
            raise
        else:
            self._vote()
        finally:
            self._comm.Free()

    def from_first_rank(self, value: Any) -> Any:
        self._vote()
        return self._comm.bcast(value)

    def sum(self, values: memoryview) -> None:
        self._vote()
        self._comm.Allreduce(self._mpi.IN_PLACE, [values, self._mpi.DOUBLE])

    def exchange(self, sent: memoryview, to: int, received: memoryview, source: int) -> None:
        nobody, double = self._mpi.PROC_NULL, self._mpi.DOUBLE
        self._vote()
        self._comm.Sendrecv([sent, double], to if to >= 0 else nobody, 0,
                            [received, double], source if source >= 0 else nobody, 0)

    def transpose(self, sent: memoryview, sent_counts: list[int], received: memoryview, counts: list[int]) -> None:
        self._vote()
        self._comm.Alltoallv([sent, sent_counts, self._mpi.DOUBLE], [received, counts, self._mpi.DOUBLE])

    def _vote(self, failure: Optional[str] = None) -> None:
        first_failed = np.array([self.size if failure is None else self.rank], dtype=np.intc)
        self._comm.Allreduce(self._mpi.IN_PLACE, first_failed, self._mpi.MIN)
        rank = int(first_failed[0])
        if rank == self.size:
            return
        self._failure_is_shared = True
        message = self._comm.bcast(failure, root=rank)
        if failure is None:
            raise Error(f"rank {rank} failed: {message}")


def together(ranks: Optional[Ranks]) -> contextlib.AbstractContextManager[None]:
    return contextlib.nullcontext() if ranks is None else ranks.together()
