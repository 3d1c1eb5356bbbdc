"""What a user has at hand: simulated signal, the commands, and a running service.

This folder uses public names only, so it runs unchanged on every version from 0.1.0 on.
"""

import asyncio
import io
import json
import os
import socket
import ssl
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from datetime import UTC, datetime, timedelta
from importlib.metadata import entry_points
from ipaddress import ip_address
from pathlib import Path
from unittest.mock import patch

import httpx
import numpy as np
import psutil
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from websockets.asyncio.client import connect

RATE, CHANNELS, PATIENCE_S = 500, ("flexor", "radial", "extensor", "ulnar"), 600
LEVELS = {"rest": (6, 6, 6, 6), "fist": (150, 90, 30, 60), "open": (30, 60, 160, 110)}
PROGRAMS = Path(sys.executable).parent

commands, requests = [], []
"""Each command's words, and each request's method, path and fields, for the check of coverage."""


def signal(label, seconds, take, turned=0):
    """Noise in converter counts, with each movement's own level on each channel."""
    rng = np.random.default_rng([list(LEVELS).index(label), take])
    levels = np.roll(LEVELS[label], turned) * rng.lognormal(0, 0.08, len(CHANNELS))
    white = rng.standard_normal((round(seconds * RATE) + 1, len(CHANNELS)))
    shared = 0.4 * (white + np.roll(white, 1, axis=1))
    return np.round((shared[1:] + 0.5 * shared[:-1] + 0.5 * white[1:]) * levels).astype("<f4")


def write_take(path, samples):
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, samples, "%d", ",", header=",".join(CHANNELS), comments="")


def write_takes(folder, takes):
    for label in LEVELS:
        for take in takes:
            write_take(folder / f"{label}_{take}.csv", signal(label, 1, take))


def run(*words, status=0, stream="stdout"):
    """Run ``myoloop WORDS`` in this process, which saves its imports, and return what it prints."""
    words = [str(word) for word in words]
    (script,) = entry_points(group="console_scripts", name="myoloop")
    printed = {"stdout": io.StringIO(), "stderr": io.StringIO()}
    with (
        patch.object(sys, "argv", ["myoloop", *words]),
        patch.dict(os.environ),
        redirect_stdout(printed["stdout"]),
        redirect_stderr(printed["stderr"]),
    ):
        try:
            code = script.load()()
        except SystemExit as stop:
            code = stop.code
    assert (code or 0) == status, (words, *(text.getvalue() for text in printed.values()))
    commands.append(words)
    return printed[stream].getvalue()


def call(program, *words):
    """Run git, or this environment's dvc without activating the environment."""
    path = PROGRAMS / program if program == "dvc" else program
    env = os.environ | {"PATH": os.defpath} if program == "dvc" else None
    done = subprocess.run([path, *words], env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def eventually(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.2)
    return result


class Service:
    """``myoloop serve`` as a program in another language sees it."""

    def __init__(self, url, certificate, key):
        self.url, self.certificate, self.key = url, certificate, key
        self.trust = ssl.create_default_context(cafile=certificate)
        self.headers = {"Authorization": f"Bearer {key}"}

    def ask(self, method, path, status=200, **options):
        options = {"headers": self.headers, "timeout": PATIENCE_S, **options}
        reply = httpx.request(
            method, self.url + path, verify=self.trust, trust_env=False, **options
        )
        assert reply.status_code == status, (path, reply.text)
        is_json = reply.headers.get("content-type", "").startswith("application/json")
        answer = reply.json() if is_json else reply.text
        fields = [f"?{name}" for name in options.get("params", ())]
        fields += [f"sends {name}" for name in options.get("json", ())]
        fields += [f"gets {name}" for name in (answer if isinstance(answer, dict) else ())]
        requests.append((method, path, fields))
        return answer

    def exchange(self, path, messages, **query):
        """The replies to ``messages`` on one stream."""
        url = str(httpx.URL(self.url.replace("https", "wss") + path, params=query))

        async def converse():  # the threaded client now and then loses its handshake over TLS
            replies = []
            options = {"ssl": self.trust, "additional_headers": self.headers, "proxy": None}
            async with connect(url, open_timeout=PATIENCE_S, **options) as link:
                for message in messages:
                    await link.send(message)
                    replies.append(json.loads(await asyncio.wait_for(link.recv(), PATIENCE_S)))
            return replies

        with ThreadPoolExecutor(1) as thread:  # this one may have an event loop already
            replies = thread.submit(asyncio.run, converse()).result()
        requests.append(("WS", path, [f"?{name}" for name in query]))
        return replies


@contextmanager
def serving(key, scratch):
    """Serve the working directory's project over TLS, on a free loopback port."""
    certificate, secret = _write_certificate(scratch)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    words = ["serve", "--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
    words += ["--tls-cert", str(certificate), "--tls-key", str(secret)]
    service, log = Service(f"https://127.0.0.1:{port}", certificate, key), scratch / "serve.log"

    def is_ready():
        assert process.poll() is None, log.read_text()
        with suppress(httpx.TransportError):
            ready = httpx.get(f"{service.url}/readyz", verify=service.trust, trust_env=False)
            return ready.is_success

    with log.open("wb") as file:
        process = psutil.Popen([PROGRAMS / "myoloop", *words], stdout=file, stderr=file)
    try:
        eventually(is_ready)
        commands.append(words)
        yield service
    finally:
        with suppress(psutil.NoSuchProcess):
            family = [process, *process.children(recursive=True)]
            process.terminate()
            psutil.wait_procs(family[:1], 30)
            for member in family:
                with suppress(psutil.NoSuchProcess):
                    member.kill()


def _write_certificate(folder):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=clinic")
    valid = (now - timedelta(hours=1), now + timedelta(hours=6))
    address = x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, *valid)
    signed = builder.add_extension(address, critical=False).sign(key, hashes.SHA256())
    pem, paths = serialization.Encoding.PEM, (folder / "tls.pem", folder / "tls.key")
    paths[0].write_bytes(signed.public_bytes(pem))
    form = (serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    paths[1].write_bytes(key.private_bytes(pem, *form))
    return paths
