"""uvicorn as a later release might be: its private parts are taken away here on purpose."""

import sys

import pytest
from uvicorn.protocols.http.h11_impl import H11Protocol
from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol

from myoloop.service import protocols


@pytest.fixture
def logged(monkeypatch):
    events = []
    monkeypatch.setattr(protocols, "log", lambda event, _, **why: events.append((event, why)))
    return events


def test_the_installed_uvicorn_has_all_that_ours_need(logged):
    assert protocols.http_protocol().__name__ == "PatientHttp"
    assert protocols.websocket_protocol().__name__ == "WebSocketWithFastPath"
    assert logged == []


def test_a_missing_method_gives_the_ordinary_protocol(monkeypatch, logged):
    monkeypatch.delattr(WebSocketsSansIOProtocol, "handle_connect")
    monkeypatch.delattr(H11Protocol, "handle_websocket_upgrade")
    assert (protocols.http_protocol(), protocols.websocket_protocol()) == ("auto", "auto")
    assert [event for event, _ in logged] == ["ordinary_http", "ordinary_websocket"]
    assert "handle_connect" in logged[1][1]["reason"]


def test_a_missing_attribute_gives_the_ordinary_protocol(monkeypatch, logged):
    start = WebSocketsSansIOProtocol.__init__

    def start_without_it(self, *arguments):
        start(self, *arguments)
        del self.read_paused

    monkeypatch.setattr(WebSocketsSansIOProtocol, "__init__", start_without_it)
    assert protocols.websocket_protocol() == "auto"
    assert "read_paused" in logged[0][1]["reason"]


def test_a_missing_class_gives_the_ordinary_protocol(monkeypatch, logged):
    import uvicorn.protocols.websockets.auto  # noqa: F401  # uvicorn itself would know the new name

    monkeypatch.delattr(f"{WebSocketsSansIOProtocol.__module__}.WebSocketsSansIOProtocol")
    monkeypatch.delitem(sys.modules, "myoloop.service.protocols.websocket", raising=False)
    assert protocols.websocket_protocol() == "auto"
    assert "ImportError" in logged[0][1]["reason"]
