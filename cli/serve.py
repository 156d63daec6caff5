"""`mspire serve`."""

import os
import re
import secrets
import socket
from importlib.util import find_spec
from typing import Annotated

from typer import Option, echo

from mspire_py.model.errors import MspireError

from . import options as opt


def serve(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Unused = None,
    port: Annotated[int, Option(min=0, max=65535, metavar="N", help="0 for any that is free.")] = 8642,
    host: Annotated[str, Option(metavar="ADDRESS", help="Any but this machine's own demands a token.")] = "127.0.0.1",
    token: Annotated[
        bool, Option("--token", help="Demand one here too, as behind a proxy. MSPIRE_TOKEN sets it, and implies this.")
    ] = False,
) -> None:
    """Let the lab browse the store. It only reads."""
    if not (find_spec("fastapi") and find_spec("uvicorn")):
        raise MspireError('mspire serve needs the extra "web". Run: pip install "mspire-py[web]"')
    from mspire_py.web.listener import listen

    given = os.environ.get("MSPIRE_TOKEN")
    if given and not re.fullmatch(r"[A-Za-z0-9_-]{16,}", given):
        raise MspireError("MSPIRE_TOKEN takes 16 or more letters, digits, - and _.")
    opt.open_store(db).require()
    with listen(host, port) as listener:
        from mspire_py.web import app
        from mspire_py.web.access import is_loopback
        from mspire_py.web.reading import Reader

        secret = given or (secrets.token_urlsafe(24) if token or not is_loopback(host) else None)
        reader = Reader(db)
        query = "?token=..." if given else f"?token={secret}" if secret else ""
        name = socket.gethostname() if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
        echo(f"http://{name}:{listener.getsockname()[1]}/{query}")
        app.serve(reader, listener, secret)
