"""Takes the port before the server's libraries load, so that an early request waits and is not refused."""

import socket

from mspire_py.model.errors import MspireError


def listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise MspireError(
            f"cannot listen on {host}, port {port}: {error.strerror}. Give another --port or --host."
        ) from None
