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
UNCHECKED = {"boundscheck": False, "wraparound": False, "initializedcheck": False, "cdivision": True}


class BuildWithRecipe(build_py):
    """Puts the build files in the wheel, so that emr/sources.py can have a cluster build it again."""

    def run(self) -> None:
        super().run()
        recipe = Path(self.build_lib, "emr", "recipe")
        self.mkpath(str(recipe))
        for name in ("setup.py", "setup.cfg", "pyproject.toml", "README.md"):
            self.copy_file(name, str(recipe / name))


setup(
    ext_modules=cythonize(KERNELS, build_dir="build", compiler_directives={"language_level": 3, **UNCHECKED}),
    cmdclass={"build_py": BuildWithRecipe},
)
