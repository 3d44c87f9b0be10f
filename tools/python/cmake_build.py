"""The package's build backend. It is setuptools, with CMake for the compiled module and the command-line tools.

CMAKE_ARGS gives options to CMake. PARAOPT_BUILD names a build folder, which may have much of the work done already.
"""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from setuptools import Extension, build_meta
from setuptools.build_meta import *  # noqa: F401, F403 (pip calls these hooks)
from setuptools.command.build import build
from setuptools.command.build_ext import build_ext
from setuptools.command.install_scripts import install_scripts
from setuptools.command.sdist import sdist

ROOT = Path(__file__).resolve().parents[2]
TOOLS = [f"paraopt-{main.stem}" for main in sorted(ROOT.glob("tools/*.cpp"))]


def get_requires_for_build_wheel(config_settings: Any = None) -> list[str]:
    """CMake comes from the package index only where the system has none."""
    needed: list[str] = build_meta.get_requires_for_build_wheel(config_settings)
    return needed if shutil.which("cmake") else [*needed, "cmake>=3.22"]


def _build_folder() -> Path:
    return Path(os.environ.get("PARAOPT_BUILD", ROOT / "build" / "wheel")).resolve()


def _run_cmake(arguments: list[str], if_it_fails: str) -> None:
    if subprocess.run(["cmake", *arguments]).returncode != 0:
        sys.exit(f"paraopt: {if_it_fails}")


class BuildWithModule(build):
    """Declares the compiled module, which pyproject.toml can do only from setuptools 74 on."""

    def initialize_options(self) -> None:
        self.distribution.ext_modules = [Extension("paraopt._core", sources=[])]
        super().initialize_options()


class BuildWithCMake(build_ext):
    def build_extension(self, extension: Extension) -> None:
        folder = _build_folder()
        options = ["-DPARAOPT_PYTHON=ON", f"-DPython_EXECUTABLE={sys.executable}"]
        options += ["-U", "_Python_*", "-U", "pybind11_DIR"]  # an earlier build may have had another environment
        if not (folder / "CMakeCache.txt").exists():
            options += ["-DPARAOPT_TESTS=OFF", *(["-G", "Ninja"] if shutil.which("ninja") else [])]
        _run_cmake(["-S", str(ROOT), "-B", str(folder), *options, *shlex.split(os.environ.get("CMAKE_ARGS", ""))],
                   "CMake could not configure the build, as it says above. The C++ libraries that are needed are "
                   "listed in tools/setup/packages.txt for Debian, and in tools/setup/environment.yml for conda.")
        jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL", str(os.cpu_count() or 1))
        _run_cmake(["--build", str(folder), "--parallel", jobs, "--target", "paraopt_python", *TOOLS],
                   "the compiler or the linker failed. Its first error above is the cause. If it was killed for lack "
                   "of memory, set CMAKE_BUILD_PARALLEL_LEVEL=1.")
        target = Path(self.get_ext_fullpath(extension.name))
        target.parent.mkdir(parents=True, exist_ok=True)
        for name in (target.name, "_helper"):
            shutil.copy(folder / "python" / "paraopt" / name, target.parent)


class InstallTools(install_scripts):
    """The tools are installed as they are. A Python script around each would slow a loop in the shell."""

    def run(self) -> None:
        super().run()
        self.mkpath(self.install_dir)
        self.outfiles += [shutil.copy(_build_folder() / "bin" / tool, self.install_dir) for tool in TOOLS]


class PackAllSources(sdist):
    def make_release_tree(self, base_dir: str, files: list[str]) -> None:
        paths = [path for folder in ("data", "docs", "include", "src", "tools") for path in Path(folder).rglob("*")]
        sources = [str(path) for path in paths if path.is_file() and "__pycache__" not in path.parts]
        super().make_release_tree(base_dir, sorted({"CMakeLists.txt", *files, *sources}))
