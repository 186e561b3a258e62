"""``deployments`` and ``ui``."""

import contextlib
import socket
from argparse import Namespace
from pathlib import Path

from pointproc._support.errors import InputError
from pointproc.flows.tracking.own_server import OwnServer


def deployments(arguments: Namespace) -> None:
    print((Path(__file__).parents[1] / "prefect.yaml").read_text(encoding="utf-8"), end="")


def ui(arguments: Namespace) -> None:
    try:
        with socket.create_server(("127.0.0.1", arguments.port)) as probe:
            port = probe.getsockname()[1]
    except (OSError, OverflowError) as error:
        raise InputError(
            f"cannot listen on port {arguments.port} ({error}); choose another with --port"
        ) from None
    with contextlib.closing(OwnServer(port)) as server, contextlib.suppress(KeyboardInterrupt):
        server.await_start()
        arguments.display.close()  # from here on it only waits
        print(f"The runs of this machine are at http://127.0.0.1:{port}/ until you press Ctrl-C.", flush=True)
        server.await_end()
