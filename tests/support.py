"""What tests of every package need: other programs, the shared material and free ports."""

import itertools
import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
COASTGATE = str(Path(sys.executable).with_name("coastgate"))


def missing(reason):
    """A developer's machine may lack a peer. CI may not."""
    if os.environ.get("CI"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


def program(name):
    return shutil.which(name) or missing(f"{name} is not installed")


def shared(relative):
    path = ROOT.parent / "shared" / relative
    return path if path.exists() else missing(f"../shared/{relative} is missing")


def coastgate(*arguments, **options):
    options = {"capture_output": True, "text": True, "timeout": 120} | options
    return subprocess.run([COASTGATE, *map(str, arguments)], check=False, **options)


# Below the kernel's own range, and apart for each process, so that a port is still free when
# the program that it was meant for binds it.
_next_port = itertools.count(os.getpid() % 50 * 400)


def free_port(count=1):
    """The first of `count` ports in a row that are free for UDP and TCP. It is even."""
    while True:
        ports = [10000 + next(_next_port) % 20000 for _ in range(count + count % 2)]
        if ports == sorted(ports) and all(map(_is_free, ports)):
            return ports[0]


def _is_free(port):
    try:
        for kind in (socket.SOCK_DGRAM, socket.SOCK_STREAM):
            with socket.socket(socket.AF_INET, kind) as probe:
                probe.bind(("127.0.0.1", port))
    except OSError:
        return False
    return True
