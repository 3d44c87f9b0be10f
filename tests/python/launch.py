"""Starts a script on several ranks of this machine."""

import os
import subprocess
import sys
from pathlib import Path

ONE_MACHINE = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1", "OMPI_MCA_btl": "self,vader",
               "OMPI_MCA_pml": "ob1", "OMPI_MCA_oob_tcp_if_include": "lo"}
# Debian's petsc4py finds its library only through this variable, unless PETSc's headers are installed too.
DEBIAN_PETSC = {"PETSC_DIR": str(folder) for folder in Path("/usr/lib/petscdir").glob("*/*-real")}


def launch(ranks, *arguments):
    command = ["mpirun", "--oversubscribe", "--timeout", "180", "-np", str(ranks), sys.executable, *map(str, arguments)]
    return subprocess.run(command, env={**DEBIAN_PETSC, **os.environ, **ONE_MACHINE}, text=True, capture_output=True)


def has_petsc():
    command = [sys.executable, "-c", "import mpi4py, petsc4py"]
    return subprocess.run(command, env={**DEBIAN_PETSC, **os.environ}, capture_output=True).returncode == 0
