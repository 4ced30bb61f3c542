"""Builds the parts in C: the Kissat bridge, the proof checker, the inner loops on circuits and
those of a Solver. They are plain shared libraries, which ctypes loads.

Without a C compiler on the machine, Zig's comes from PyPI for the build. With COVEY_MANYLINUX set
it is used in any case, to link against an old glibc.
"""

import os
import platform
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError

MACHINE = platform.machine()
PORTABLE = bool(os.environ.get("COVEY_MANYLINUX"))
COMPILER = shlex.split(os.environ.get("CC") or ("cc" if shutil.which("cc") else "gcc"))
BRIDGED = sys.platform == "linux" and platform.libc_ver()[0] == "glibc"
ZIG = BRIDGED and MACHINE in ("x86_64", "aarch64") and (PORTABLE or not shutil.which(COMPILER[0]))
if ZIG:
    COMPILER = [sys.executable, "-m", "ziglang", "cc", "-target", f"{MACHINE}-linux-gnu.2.17"]


class BuildLibrary(build_ext):
    def build_extension(self, library):
        target = Path(self.get_ext_fullpath(library.name))
        target.parent.mkdir(parents=True, exist_ok=True)
        command = [*COMPILER, "-O2", "-shared", "-fPIC", "-o", target, *library.sources]
        try:
            subprocess.run([*command, *library.extra_compile_args], check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            raise CompileError(error) from None


def library(root, name, *flags):
    return Extension(
        name,
        sorted(map(str, Path(root, *name.split(".")[:-1]).glob("*.c"))),
        extra_compile_args=list(flags),
        py_limited_api=True,
        optional=not PORTABLE,  # Covey solves without any of them
    )


bridge = library("adapters", "covey_adapters.engines.kissat._bridge", "-ldl")
checker = library("orchestrator", "covey.proof.checker._checker", "-fvisibility=hidden")
circuits = library("adapters", "covey_adapters.structure.circuits._circuits", "-fvisibility=hidden")
incremental = library("orchestrator", "covey.incremental._incremental")
wheel = {"py_limited_api": "cp311"} | (
    {"plat_name": f"manylinux_2_17_{MACHINE}"} if PORTABLE else {}
)
setup(
    ext_modules=[checker, circuits, incremental, *([bridge] if BRIDGED else [])],
    cmdclass={"build_ext": BuildLibrary},
    setup_requires=["ziglang>=0.13"] if ZIG else [],
    options={"bdist_wheel": wheel},
)
