"""Compiles the Cython kernels. setup.cfg describes the package."""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = [
    Extension(".".join(path.with_suffix("").parts), [str(path)], extra_compile_args=["-O3", "-g0"])
    for package in ("mr", "hdfs_tools")
    for path in sorted(Path(package).rglob("*.pyx"))
]
UNCHECKED = {"boundscheck": False, "wraparound": False, "initializedcheck": False, "cdivision": True}

setup(
    ext_modules=cythonize(KERNELS, build_dir="build", compiler_directives={"language_level": 3, **UNCHECKED})
)
