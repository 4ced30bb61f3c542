"""Builds the parts in C. Each folder that has any becomes a plain shared library, for ctypes.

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
ZIG = PORTABLE or not shutil.which(COMPILER[0])
if ZIG:
    COMPILER = [sys.executable, "-m", "ziglang", "cc"]
    COMPILER += ["-target", f"{MACHINE}-linux-gnu.2.17"] if BRIDGED else []


class BuildLibrary(build_ext):
    def get_ext_filename(self, name):
        """Other programs link with libcovey, so it has no Python's tag in its name."""
        is_public = name.endswith("libcovey")
        return (
            f"{os.path.join(*name.split('.'))}.so" if is_public else super().get_ext_filename(name)
        )

    def build_extension(self, library):
        target = Path(self.get_ext_fullpath(library.name))
        target.parent.mkdir(parents=True, exist_ok=True)
        command = [*COMPILER, "-O2", "-shared", "-fPIC", "-o", target, *library.sources]
        try:
            subprocess.run([*command, *library.extra_compile_args], check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            raise CompileError(error) from None


def libraries():
    for root in (Path("adapters"), Path("orchestrator")):
        for folder in sorted({source.parent for source in root.rglob("*.c")}):
            if folder.name == "kissat" and not BRIDGED:
                continue
            name = "libcovey" if folder.name == "ipasir" else "_native"
            yield Extension(
                ".".join([*folder.relative_to(root).parts, name]),
                sorted(map(str, folder.glob("*.c"))),
                # Only the bridge shows all its functions, since they stand in front of Kissat's.
                extra_compile_args=["-ldl"]
                if folder.name == "kissat"
                else ["-fvisibility=hidden", "-lm", "-ldl", "-pthread"],
                py_limited_api=True,
            )


wheel = {"py_limited_api": "cp311"} | (
    {"plat_name": f"manylinux_2_17_{MACHINE}"} if PORTABLE else {}
)
setup(
    ext_modules=list(libraries()),
    cmdclass={"build_ext": BuildLibrary},
    setup_requires=["ziglang>=0.13"] if ZIG else [],
    options={"bdist_wheel": wheel},
)
