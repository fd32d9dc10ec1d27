"""Compiles the Cython kernels. setup.cfg describes the package."""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_py import build_py

KERNELS = [
    Extension(".".join(path.with_suffix("").parts), [str(path)], extra_compile_args=["-O3", "-g0"])
    for package in ("mr", "hdfs_tools")
    for path in sorted(Path(package).rglob("*.pyx"))
]
# Cython's support for typed arrays is most of a small kernel's C. It is compiled once, as this module.
SHARED = Extension("hdfs_tools._cython", ["hdfs_tools/_cython.c"], extra_compile_args=["-O1", "-g0"])
UNCHECKED = {"boundscheck": False, "wraparound": False, "initializedcheck": False, "cdivision": True}
UNUSED = {"binding": False, "auto_pickle": False}  # no kernel is introspected or pickled


class BuildWithRecipe(build_py):
    """Puts the build files in the wheel, so that emr/sources.py can have a cluster build it again."""

    def run(self) -> None:
        super().run()
        recipe = Path(self.build_lib, "emr", "recipe")
        self.mkpath(str(recipe))
        for name in ("setup.py", "setup.cfg", "pyproject.toml", "README.md"):
            self.copy_file(name, str(recipe / name))


setup(
    ext_modules=cythonize(
        [SHARED, *KERNELS],
        build_dir="build",
        shared_utility_qualified_name=SHARED.name,
        compiler_directives={"language_level": 3, **UNCHECKED, **UNUSED},
    ),
    cmdclass={"build_py": BuildWithRecipe},
)
