"""These run on Windows too."""

import json
import socket
import subprocess
import sys

from myoloop._core.children import Child

WAITS = """
import sys, threading
from myoloop._core.children import when_parent_goes
gone = threading.Event()
when_parent_goes(gone.set)
{first}
print("waiting", flush=True)
print("told" if gone.wait(120) else "forgotten")
"""


def test_a_child_is_told_to_stop_and_leaves_in_order():
    with Child("-c", WAITS.format(first=""), output=subprocess.PIPE) as child:
        assert child.stdout.readline().strip() == b"waiting"
        child.stop(120)
        assert (child.returncode, child.stdout.read().strip()) == (0, b"told")


def test_a_child_that_stays_is_killed():
    child = Child("-c", "import time; time.sleep(120)")
    child.stop()
    assert child.returncode not in (None, 0)


def test_a_child_learns_of_its_parents_death_though_a_sibling_lives():
    code = f"""
import sys
from myoloop._core.children import Child
first = Child("-c", {WAITS.format(first="")!r}, output=1, detached=True)
sibling = Child("-c", "import sys, socket; socket.create_connection(('127.0.0.1', %s)).recv(1)")
input()
"""
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(120)
        command = [sys.executable, "-c", code % server.getsockname()[1]]
        with subprocess.Popen(command, stdin=-1, stdout=-1) as parent, server.accept()[0]:
            assert parent.stdout.readline().strip() == b"waiting"
            parent.kill()
            assert parent.stdout.readline().strip() == b"told"


def test_nothing_waits_on_standard_input_and_grandchildren_inherit_no_pipe():
    """With a thread in a read of standard input, Windows hangs in the first line."""
    probe = "import sys, os, json; print(json.dumps([sys.stdin.read(), sorted(os.environ)]))"
    first = f"import numpy, subprocess; subprocess.run([sys.executable, '-c', {probe!r}])"
    with Child("-c", WAITS.format(first=first), output=subprocess.PIPE) as child:
        read, variables = json.loads(child.stdout.readline())
        child.stop(120)
    assert read == "" and "MYOLOOP_PARENT_PIPE" not in variables
