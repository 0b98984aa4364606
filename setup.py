"""Compiles every .pyx under mcx/. The rest of the package's description is in pyproject.toml.

MCX_BUILD=sanitize turns on Cython's bounds checks, AddressSanitizer and UBSan.
MCX_BUILD=plain compiles the kernels as a compiler without vector types would.
MCX_BUILD=quick hardly optimises, for a check that the package is complete.
"""

import copy
import gc
import os
import sys
import threading
from pathlib import Path

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

MODE = os.environ.get("MCX_BUILD", "")
if MODE not in ("", "sanitize", "plain", "quick"):
    raise SystemExit(f"MCX_BUILD={MODE!r} is unknown; use 'sanitize', 'plain' or 'quick', or leave it unset")
if sys.byteorder != "little":
    raise SystemExit("mcx needs a little-endian processor, because its kernels read words as pairs of halves")
CHECKED = MODE == "sanitize"

CORES = min(os.cpu_count() or 1, 8)
NUMPY = Path(np.__file__).parent
SIMD = Path("mcx/_simd")
SHARED = "mcx._cython"  # Cython's support code, compiled once instead of into every module

# A fused multiply-add rounds once where NumPy rounds twice, and only some processors have it.
# GCC's SLP pass packs a scalar engine's stores into a vector, which the next step's loads then wait for.
FLAGS = [
    "-O3",
    "-ffp-contract=off",
    "-fno-math-errno",
    "-fno-trapping-math",
    "-fno-strict-aliasing",
    "-fvisibility=hidden",
    "-Wno-sign-compare",
]
ENGINE_FLAGS = ["-fno-tree-slp-vectorize"]
# A module's initialisation is often its longest function, and runs once. GCC and Clang each ignore the other's word.
INITIALISATION_FLAGS = ["-DCYTHON_SMALL_CODE=__attribute__((optimize(0), optnone))", "-Wno-attributes"]
# These modules are mostly calls into Python. They run as fast with less optimisation, and compile in half the time.
LIGHTLY_OPTIMISED = (SHARED, "mcx.engines.classic.", "mcx.engines.recorded")
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=undefined", "-fno-wrapv", "-O1", "-g1"]
MSVC_FLAGS = ["/fp:precise"]  # under which it fuses nothing, from Visual Studio 2022

# Cython makes many millions of objects, and would spend two fifths of its time looking for cycles among them.
gc.set_threshold(2_000_000)


class BuildExtensions(build_ext):
    """Builds in parallel, with flags that suit the compiler, and shows how far it has got."""

    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or CORES

    def run(self) -> None:
        if self.inplace and not self.editable_mode:
            self.write_metadata()
        super().run()

    def write_metadata(self) -> None:
        """Write mcx.egg-info, where Numba finds our entry point although nothing is installed."""
        command = self.get_finalized_command("egg_info")
        command.find_sources = lambda: None  # only an sdist needs their list
        command.run()

    def build_extensions(self) -> None:
        self.finished = 0
        self.progress_lock = threading.Lock()
        super().build_extensions()

    def build_extension(self, ext: Extension) -> None:
        ext = copy.copy(ext)
        if self.compiler.compiler_type == "msvc":
            ext.extra_compile_args = MSVC_FLAGS
        else:
            ext.extra_compile_args = compiler_flags(ext)
            ext.extra_link_args = SANITIZERS if CHECKED else []
            ext.libraries = [*ext.libraries, "m"]
        super().build_extension(ext)
        self.show_progress()

    def show_progress(self) -> None:
        total = len(self.extensions)
        with self.progress_lock:
            self.finished += 1
            if self.finished % 10 == 0 or self.finished == total:
                print(f"Compiled {self.finished} of {total} modules", flush=True)


def compiler_flags(ext: Extension) -> list[str]:
    """Return the flags for GCC or Clang. Of two flags that conflict, the later counts."""
    flags = FLAGS + INITIALISATION_FLAGS
    if ext.name.startswith("mcx.engines."):
        flags += ENGINE_FLAGS
    if ext.name.startswith(LIGHTLY_OPTIMISED):
        flags += ["-O1"]
    if MODE == "quick":
        flags += ["-O0"]
    return flags + (SANITIZERS if CHECKED else ["-g0"])


def extension(source: Path) -> Extension:
    """The extension module made of one .pyx."""
    kernels = source.parent == SIMD
    return Extension(
        ".".join(source.with_suffix("").parts),
        [path.as_posix() for path in [source, *(sorted(SIMD.glob("level*.c")) if kernels else [])]],
        depends=[path.as_posix() for path in sorted(SIMD.rglob("*.h"))] if kernels else [],
        include_dirs=[".", np.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION"), ("NPY_TARGET_VERSION", "NPY_2_0_API_VERSION")]
        + ([("MCX_PLAIN_C", "1")] if MODE == "plain" else []),
        library_dirs=[str(NUMPY / "random" / "lib"), str(NUMPY / "_core" / "lib")],
        libraries=["npyrandom", "npymath"] if "generator" in source.parts else [],
    )


def translated() -> list[Extension]:
    """Translate the Cython modules that have changed into C, and return all the extensions."""
    sources = sorted(Path("mcx").rglob("*.pyx"))
    print("Translating the Cython modules to C", flush=True)
    return cythonize(
        [Extension(SHARED, []), *map(extension, sources)],
        shared_utility_qualified_name=SHARED,
        build_dir=f"build/cython{MODE}",
        nthreads=CORES,
        quiet=True,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "cdivision": True,
            "freethreading_compatible": True,  # docs/platforms.md says what threads may share
            "auto_pickle": False,
            "show_performance_hints": False,
        },
    )


if __name__ == "__main__":
    setup(ext_modules=translated(), cmdclass={"build_ext": BuildExtensions})
