"""A WebSocket that is written and read by its caller's thread alone.

The threaded client of ``websockets`` reads in a thread of its own, and OpenSSL does not allow two
threads in one connection: now and then its opening request is lost, and the handshake times out.
"""

import socket
import ssl
import time
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from typing import cast

from websockets.client import ClientProtocol
from websockets.frames import DATA_OPCODES, CloseCode, Frame
from websockets.protocol import Event, State
from websockets.uri import parse_uri

_READ_BYTES = 64 << 10


class WebSocket:
    """A broken or slow link raises ``OSError``, and a refused handshake ``InvalidHandshake``."""

    def __init__(
        self, url: str, headers: Mapping[str, str], tls: ssl.SSLContext | None, timeout_s: float
    ) -> None:
        uri, deadline = parse_uri(url), time.monotonic() + timeout_s
        self._protocol = ClientProtocol(uri, max_size=None)
        self._events: deque[Event] = deque()
        self._socket = socket.create_connection((uri.host, uri.port), timeout_s)
        try:
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            if tls:
                self._socket = tls.wrap_socket(self._socket, server_hostname=uri.host)
            request = self._protocol.connect()
            request.headers.update(headers)
            self._protocol.send_request(request)
            while not (self._events or self._protocol.handshake_exc):
                self._transfer(deadline)
            if self._protocol.handshake_exc:
                raise self._protocol.handshake_exc
            self._events.popleft()  # the response
        except BaseException:
            self._socket.close()
            raise

    def exchange(self, message: bytes | str, timeout_s: float) -> bytes:
        """Send a binary or a text message, and return the next one that arrives."""
        if self._protocol.state is State.OPEN:
            if isinstance(message, str):
                self._protocol.send_text(message.encode())
            else:
                self._protocol.send_binary(message)
        return self.receive(timeout_s)

    def receive(self, timeout_s: float) -> bytes:
        """The next message. The time covers the sending of what is still unsent."""
        deadline, parts = time.monotonic() + timeout_s, []
        while True:
            while self._events:
                frame = cast(Frame, self._events.popleft())
                if frame.opcode in DATA_OPCODES:
                    parts.append(frame.data)
                    if frame.fin:
                        return b"".join(parts)
            if self._protocol.state is not State.OPEN:
                raise ConnectionError(f"closed with {self._protocol.close_rcvd or 'no reason'}")
            self._transfer(deadline)

    def close(self) -> None:
        """Say goodbye if that takes no waiting."""
        with self._socket, suppress(OSError):
            if self._protocol.state is State.OPEN:
                self._protocol.send_close(CloseCode.NORMAL_CLOSURE)
            self._socket.setblocking(False)
            self._socket.send(b"".join(self._protocol.data_to_send()))

    def _transfer(self, deadline: float) -> None:
        """Send what the protocol has ready, answers to pings included, and then read once."""
        if unsent := b"".join(self._protocol.data_to_send()):
            self._wait_until(deadline)
            self._socket.sendall(unsent)
        self._wait_until(deadline)
        if data := self._socket.recv(_READ_BYTES):
            self._protocol.receive_data(data)
        else:
            self._protocol.receive_eof()
        self._events += self._protocol.events_received()

    def _wait_until(self, deadline: float) -> None:
        left_s = deadline - time.monotonic()
        if left_s <= 0:
            raise TimeoutError("timed out")
        self._socket.settimeout(left_s)
