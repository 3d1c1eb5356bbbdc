"""Who is asking, and what they may reach."""

import base64
import binascii
import ipaddress
import re
from collections.abc import Mapping
from functools import lru_cache
from urllib.parse import unquote, urlsplit

from starlette.types import Scope

from myoloop._core.errors import MyoloopError
from myoloop.service.deciding.mirror import Mirror
from myoloop.service.deciding.worker import unknown_subject
from myoloop.service.store.keys import Key, digest_of

LOCAL = Key(id="local", name="", digest="", subjects=None, created=0.0)
"""Stands for a caller on this machine, as long as no key has been made."""

_SUBJECTS = "/v1/subjects/"
_FOR_GATEWAYS = ("/v1/", "/static_content/")
_DOCUMENTS = ("/", "/docs.json", "/schema.json")
_PAGE_HEADER = b"x-myoloop-page"
_SCRIPT = re.compile(r"/ui/[\w-]+\.js")
_PROXY_HEADERS = (b"forwarded", b"x-forwarded-for", b"x-forwarded-host", b"x-real-ip")


def identify(mirror: Mirror, scope: Scope, headers: Mapping[bytes, bytes]) -> Key:
    """The caller's key, or an error."""
    if not mirror.locked:
        _require_loopback(scope, headers)
        _require_own_origin(scope, headers)
        return LOCAL
    scheme, _, secret = headers.get(b"authorization", b"").partition(b" ")
    if scheme.lower() == b"basic":  # a browser, which adds this to other sites' requests too
        _require_own_origin(scope, headers)
        secret = _password(secret)
    elif scheme.lower() != b"bearer":
        raise MyoloopError("send a key, as `Authorization: Bearer KEY`", "unauthorized")
    key = mirror.keys.get(digest_of(secret.strip()))
    if key is None:
        raise MyoloopError("the key is unknown or has been revoked", "unauthorized")
    return key


def is_in_force(mirror: Mirror, key: Key) -> bool:
    """Whether a connection that was let in with ``key`` may stay."""
    return not mirror.locked if key is LOCAL else key.digest in mirror.keys


def authorize(key: Key, path: str) -> None:
    """Anything outside ``/v1`` and the API's documents is the operator's, new routes included."""
    if key.is_operator:
        return
    if path.startswith(_SUBJECTS):
        subject = unquote(path[len(_SUBJECTS) :].partition("/")[0])
        if subject and not key.sees(subject):
            raise unknown_subject(subject)
    elif not (path.startswith(_FOR_GATEWAYS) or path in _DOCUMENTS):
        raise operators_only()


def operators_only() -> MyoloopError:
    return MyoloopError("this needs an operator's key", "forbidden")


@lru_cache(maxsize=256)
def is_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def _require_loopback(scope: Scope, headers: Mapping[bytes, bytes]) -> None:
    client = scope.get("client")
    if not (client and is_loopback(client[0])) or not headers.keys().isdisjoint(_PROXY_HEADERS):
        raise MyoloopError(
            "with no keys, the service answers only its own machine, and not through a proxy. "
            "Make a key with `myoloop keys create`.",
            "loopback_only",
        )
    if not is_loopback(_host_name(headers.get(b"host", b""))):
        raise MyoloopError(
            "with no keys, the Host header must be localhost or a loopback address", "foreign_host"
        )


def _require_own_origin(scope: Scope, headers: Mapping[bytes, bytes]) -> None:
    origin = headers.get(b"origin")
    is_script = scope.get("method") == "GET" and bool(_SCRIPT.fullmatch(scope["path"]))
    if origin is not None and not _is_own_origin(origin.lower(), headers, is_script):
        raise MyoloopError("requests from another site's page are refused", "foreign_origin")


def _is_own_origin(origin: bytes, headers: Mapping[bytes, bytes], is_script: bool) -> bool:
    """A proxy may drop the port from ``Host``, and another port is another origin.

    Then it takes the browser's word, which no page can forge. Over plain HTTP a browser gives
    none, so it takes a header that another origin may not send without the service's consent.
    The page cannot add that when it loads a script, which holds no data.
    """
    host, site = headers.get(b"host", b"").lower(), headers.get(b"sec-fetch-site")
    if site in (b"same-site", b"cross-site"):
        return False
    own = (b"http://" + host, b"https://" + host)
    if origin in own:
        return True
    without_port, _, port = origin.rpartition(b":")
    is_vouched_for = (
        site == b"same-origin" or (site is None and _PAGE_HEADER in headers) or is_script
    )
    return is_vouched_for and port.isdigit() and without_port in own


def _host_name(header: bytes) -> str:
    try:
        return "" if b"@" in header else urlsplit(f"//{header.decode()}").hostname or ""
    except ValueError:
        return ""


def _password(credentials: bytes) -> bytes:
    try:
        user, _, password = base64.b64decode(credentials).partition(b":")
    except binascii.Error:
        return b""
    return password or user
