"""Registered models and logged runs. The only package that knows MLflow."""

from typing import TYPE_CHECKING

from myoloop._core.lazy import lazy_exports
from myoloop.registry.records import RegistryUnavailable, Run, Version

__all__ = ["Registry", "RegistryUnavailable", "Run", "Version"]

if TYPE_CHECKING:
    from myoloop.registry.models import Registry
else:
    __getattr__ = lazy_exports(__name__, {"Registry": "models"})
