"""Who may use the live page."""

import ipaddress
import secrets
import socket
from urllib.parse import quote, urlsplit

from capedge.errors import UsageError

_MIN_TOKEN_LETTERS = 12


class Access:
    """On loopback, anyone on this machine. On any other address, whoever has the token."""

    def __init__(self, host: str, token: str | None) -> None:
        if token is not None and len(token) < _MIN_TOKEN_LETTERS:
            raise UsageError(
                f"The page's token is too easy to guess. Give {_MIN_TOKEN_LETTERS} or more letters."
            )
        if not host:
            raise UsageError("The page needs an address. Give 127.0.0.1, or 0.0.0.0 for the whole network.")
        address, machine = _address(host), socket.gethostname().lower()
        local = host == "localhost" or (address is not None and address.is_loopback)
        self._token = token if token is not None or local else secrets.token_urlsafe(16)
        self._names = {"localhost", host.lower(), machine, f"{machine}.local"}
        everywhere = address is not None and address.is_unspecified
        self._shown_host = (
            f"{machine.split('.')[0]}.local" if everywhere else f"[{host}]" if ":" in host else host
        )

    def url(self, port: int) -> str:
        query = "" if self._token is None else f"?token={quote(self._token, safe='')}"
        return f"http://{self._shown_host}:{port}/{query}"

    def knows(self, host: str, origin: str | None) -> bool:
        """A stranger's site can point its own name at this address, or send requests from its own page."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            return False
        return (name in self._names or _address(name) is not None) and origin in (None, f"http://{host}")

    def admits(self, token: str) -> bool:
        return self._token is None or secrets.compare_digest(
            token.encode(errors="replace"), self._token.encode()
        )


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None
