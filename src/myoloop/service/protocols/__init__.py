"""Subclasses of uvicorn's protocols. What they build on is private, and may go in any release.

Each lists in ``USES`` the parts of its base class that it needs. If one is missing, the service
runs on uvicorn's own protocol.
"""

import asyncio
import logging
from importlib import import_module
from operator import attrgetter
from typing import Any

import uvicorn

from myoloop.service.logs import describe, log


def http_protocol() -> Any:
    """For ``uvicorn.Config``. Without ours, request headers have no deadline."""
    return _usable("http", "PatientHttp") or "auto"


def websocket_protocol() -> Any:
    """For ``uvicorn.Config``. Without ours, streams get the same replies more slowly."""
    return _usable("websocket", "WebSocketWithFastPath") or "auto"


def _usable(module: str, name: str) -> type | None:
    async def try_it() -> type:
        from uvicorn.server import ServerState

        ours = getattr(import_module(f"{__name__}.{module}"), name)
        config = uvicorn.Config(_no_app, log_config=None)
        attrgetter(*ours.USES)(ours.__base__(config, ServerState(), {}))
        return ours

    try:
        return asyncio.run(try_it())
    except (ImportError, AttributeError, TypeError) as error:
        version = uvicorn.__version__
        log(f"ordinary_{module}", logging.WARNING, uvicorn=version, reason=describe(error))
        return None


async def _no_app(scope: object, receive: object, send: object) -> None:
    """A protocol cannot be made without an app."""
