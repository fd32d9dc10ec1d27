"""Imports mrjob without the libraries that it rarely uses, which take longer to load than a small run takes.

A few of its modules get an `__import__` of their own, which puts those off until their first use. Nothing
else in the process changes, and an mrjob that is loaded already is left alone.
"""

import builtins
import importlib
import importlib.util
import sys
from typing import Any

_PUT_OFF = {"distutils.spawn", "distutils.version", "pipes", "pyspark", "urllib.request", "yaml"}


class _Later:
    """A module, or a function or class in one."""

    def __init__(self, module: str, *names: str) -> None:
        self.__module = module
        for name in names:
            setattr(self, name, lambda *args, _name=name, **kwargs: self.__getattr__(_name)(*args, **kwargs))

    def __getattr__(self, name: str) -> Any:
        return getattr(importlib.import_module(self.__module), name)


def _import(name: str, globals: Any = None, locals: Any = None, names: Any = (), level: int = 0) -> Any:
    # mrjob learns that an optional library is missing from the error.
    if name in _PUT_OFF and (names or importlib.util.find_spec(name)):
        return _Later(name, *names or ())
    return builtins.__import__(name, globals, locals, names, level)


def load(*modules: str) -> None:
    """Each must come after those of them that it imports."""
    package = importlib.import_module("mrjob")
    for name in modules:
        if (full := f"mrjob.{name}") not in sys.modules:
            spec: Any = importlib.util.find_spec(full)
            module = importlib.util.module_from_spec(spec)
            vars(module)["__builtins__"] = vars(builtins) | {"__import__": _import}
            spec.loader.exec_module(module)
            setattr(package, name, sys.modules.setdefault(full, module))
