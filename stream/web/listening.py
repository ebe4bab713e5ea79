"""Taking a port, and naming it."""

import errno
import socket

from stream.system.errors import AirlightError, reason


def listen(host: str, port: int, port_flag: str, host_flag: str) -> socket.socket:
    """The flags are those to name if it fails."""
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        is_busy = error.errno in (errno.EADDRINUSE, errno.EACCES)
        fix = (
            f"choose another {port_flag}" if is_busy else f"give {host_flag} one of this machine's addresses"
        )
        cause = reason(error).partition(" (while")[0]
        raise AirlightError(f"cannot listen on {host}, port {port}: {cause}; {fix}") from None


def origin(listener: socket.socket, host: str) -> str:
    """The start of the addresses at which others reach it."""
    bound, port, *_ = listener.getsockname()
    host = socket.gethostname() if bound in ("0.0.0.0", "::") else host
    return f"http://{f'[{host}]' if ':' in host else host}:{port}"
