"""A project folder and its settings."""

from typing import TYPE_CHECKING

from myoloop._core.lazy import lazy_exports
from myoloop.project.folder import Project, find_project

__all__ = ["Params", "Project", "find_project", "render_params"]

if TYPE_CHECKING:
    from myoloop.project.params import Params
    from myoloop.project.template import render_params
else:
    __getattr__ = lazy_exports(__name__, {"Params": "params", "render_params": "template"})
