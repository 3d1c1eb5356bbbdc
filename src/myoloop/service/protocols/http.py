"""uvicorn's HTTP protocol, with a deadline for a request's headers."""

import asyncio
from typing import Any

from uvicorn.protocols.http.h11_impl import H11Protocol

from myoloop.service.limits import Limits


class PatientHttp(H11Protocol):
    """Drops a connection that has been silent, or stuck in one request, for too long."""

    USES = ("handle_websocket_upgrade", "cycle", "loop", "transport")
    patience_s = Limits.from_environment().request_timeout_s
    _timer: asyncio.TimerHandle
    _seen: object = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._timer = self.loop.call_later(self.patience_s, self._check)

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        super().connection_lost(exc)

    def handle_websocket_upgrade(self, event: Any) -> None:
        self._timer.cancel()
        super().handle_websocket_upgrade(event)

    def _check(self) -> None:
        is_being_answered = self.cycle and not self.cycle.response_started
        if self.cycle is self._seen and not is_being_answered:
            self.transport.abort()
        else:
            self._seen = self.cycle
            self._timer = self.loop.call_later(self.patience_s, self._check)
