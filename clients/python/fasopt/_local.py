"""A private server."""

import contextlib
import os
import subprocess
import weakref
from collections.abc import Sequence

from . import _binary
from ._client import Client, connect

# The server's only caller is this process, so its limits are lifted.
_FLAGS = "--listen 127.0.0.1:0 --exit-with-stdin --shutdown-grace 100ms --log-level off --max-time 1day --max-idle 1day"
_MORE_ROOM = "--max-queue 400 --max-draws 1000000000000 --max-message-kib 262144"


def local(*, plugin_dirs: Sequence[_binary.Path] = (), cores: int | None = None) -> Client:
    """Start a server on a free loopback port. It ends with the client, or with Python however that ends."""
    command = [_binary.find(), "serve", *_FLAGS.split(), *_MORE_ROOM.split(), *([f"--cores={cores}"] if cores else [])]
    folders = [plugin_dirs] if isinstance(plugin_dirs, str | os.PathLike) else plugin_dirs
    # Settings that are meant for a shared server must not reach this one.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("FASOPT_")}
    # A session or a process group of its own keeps Ctrl-C, which should only cancel a call, away from the server.
    server = subprocess.Popen(
        [*command, *(f"--plugin-dir={os.fspath(folder)}" for folder in folders)],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        env=environment,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0) | _binary.NO_WINDOW,
    )
    assert server.stderr is not None
    with server.stderr as output:
        line = output.readline()
        if not line.startswith("listening on "):
            raise _binary.failure(server.wait(), line + output.read())
    client = connect(line.split()[-1], grpc_options={"grpc.enable_http_proxy": 0})
    client._transport.can_come_back = False
    client._on_close = weakref.finalize(client._transport, _end, server, os.getpid())
    return client


def _end(server: "subprocess.Popen[str]", owner: int) -> None:
    # A forked child inherits this finalizer, but the server is not its to end.
    if os.getpid() == owner:
        with server:
            if os.name == "nt":
                _let_clean_up(server)
            server.kill()


def _let_clean_up(server: "subprocess.Popen[str]") -> None:
    """On Windows, a server that is killed leaves its copies of plugins behind."""
    assert server.stdin is not None
    server.stdin.close()
    with contextlib.suppress(subprocess.TimeoutExpired):
        server.wait(timeout=2)
