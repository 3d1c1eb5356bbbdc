"""One module per format. Adding a module here adds the format.

A module has ``NAME``, ``claims(source) -> bool`` and ``read(source, settings) -> Table``. One that
takes what more specific modules leave has ``GENERAL = True``. Import a format's library inside
``read``, so that other formats don't pay for it. Modules that start with ``_`` are shared helpers.
"""

import pkgutil
from functools import cache
from importlib import import_module
from types import ModuleType


@cache
def all_formats() -> tuple[ModuleType, ...]:
    """Every format, in the order in which they are asked."""
    names = sorted(found.name for found in pkgutil.iter_modules(__path__))
    modules = [import_module(f"{__name__}.{name}") for name in names if name[0] != "_"]
    return tuple(sorted(modules, key=lambda module: getattr(module, "GENERAL", False)))
