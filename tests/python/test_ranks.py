import os
import subprocess
import sys
from pathlib import Path

import pytest

ONE_MACHINE = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1", "OMPI_MCA_btl": "self,vader",
               "OMPI_MCA_pml": "ob1", "OMPI_MCA_oob_tcp_if_include": "lo"}


@pytest.mark.parametrize("ranks", [2, 3])
def test_the_ranks_of_a_communicator_share_a_run(ranks):
    pytest.importorskip("mpi4py")
    command = ["mpirun", "--oversubscribe", "--timeout", "200", "-np", str(ranks),
               sys.executable, "-m", "mpi4py", Path(__file__).with_name("on_ranks.py")]
    done = subprocess.run(command, env={**os.environ, **ONE_MACHINE}, text=True, capture_output=True)
    assert (done.returncode, done.stdout.count("passed")) == (0, ranks), done.stderr
