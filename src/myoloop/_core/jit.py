"""Numba compilation with the project's settings."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching
from numba.extending import register_jitable
from numpy.typing import NDArray

from myoloop._core.code_version import PACKAGE_FOLDER, code_version

Function = TypeVar("Function", bound=Callable[..., Any])

_helper = partial(register_jitable, forceinline=True, error_model="numpy", no_cfunc_wrapper=True)

inline = _helper(fastmath=False)
"""Marks a function that only kernels call."""

reordered = _helper(fastmath={"reassoc", "contract", "nsz"})
"""Like ``inline``, but its sums may be reordered, so that they vectorise.

Only for a kernel that no other kernel calls. Numba optimises a callee again with each caller, and
which copy runs depends on what was in the cache: the last bit would differ between processes.
"""

_entry_points: dict[tuple[Any, ...], Callable[..., object]] = {}


def kernel(**options: Any) -> Callable[[Function], Function]:
    """``numba.njit`` that caches on disk.

    It keeps the GIL: a decision calls several short kernels, and after each would have to wait for
    a busy background thread to hand the GIL back.
    """
    options = {"cache": True, "error_model": "numpy", "fastmath": False, **options}

    def compile_lazily(function: Function) -> Function:
        try:
            return cast(Function, numba.njit(**options)(function))
        except RuntimeError:  # a read-only install, and no cache folder in the home either
            _cache_in_a_temporary_folder()
            return cast(Function, numba.njit(**options)(function))

    return compile_lazily


def bound(function: Any, *arrays: NDArray[Any]) -> Callable[[], object]:
    """A kernel with its arguments. Numba is slow to tell record types, and here does so once."""
    key = (function, *((array.dtype, array.ndim, array.flags.num) for array in arrays))
    if key not in _entry_points:
        _entry_points[key] = function.compile(tuple(map(numba.typeof, arrays)))
    return partial(_entry_points[key], *arrays)


def _cache_in_a_temporary_folder() -> None:
    """For this process and its children. The folder is private, because the cache is code."""
    folder = tempfile.mkdtemp(prefix="myoloop-kernels-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    os.environ["NUMBA_CACHE_DIR"] = folder
    numba.core.config.reload_config()


def _stamped_with_imports(locator: Any) -> Any:
    """Numba's cache watches a kernel's own file alone, and pip leaves the cache in place.

    A kernel also holds the helpers and constants that it imports, so for myoloop's files this
    variant of one of Numba's locators watches those too.
    """

    class Locator(locator):
        def get_source_stamp(self) -> str:
            return code_version(Path(self._py_file))

        @classmethod
        def from_function(cls, function: object, file: str) -> object:
            is_ours = Path(file).resolve().is_relative_to(PACKAGE_FOLDER)
            return super().from_function(function, file) if is_ours else None

    return Locator


_PLACES: tuple[Any, ...] = (
    caching.UserProvidedCacheLocator,
    caching.InTreeCacheLocator,
    caching.UserWideCacheLocator,
)
caching.CacheImpl._locator_classes[:0] = [_stamped_with_imports(each) for each in _PLACES]
