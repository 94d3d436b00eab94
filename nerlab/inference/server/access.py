"""Who may use the server: whoever has its secret, or else this machine's own programs."""

import base64
import binascii
import hmac
import ipaddress
from collections.abc import Mapping
from urllib.parse import urlsplit

VARIABLE = "NERLAB_TOKEN"


def is_allowed(authorization: str, secret: str) -> bool:
    """Whether an Authorization header has the secret: as a Bearer or a Token, or as any user's Basic password."""
    scheme, _, value = authorization.partition(" ")
    given = value.strip().encode("latin-1", "replace")
    if scheme.lower() == "basic":
        try:
            given = base64.b64decode(given).partition(b":")[2]
        except binascii.Error:
            return False
    elif scheme.lower() not in ("bearer", "token"):
        return False
    return hmac.compare_digest(given, secret.encode())


def is_loopback(host: str | None) -> bool:
    try:
        return ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return host == "localhost"


def _host_of(authority: str) -> str | None:
    try:
        return urlsplit(f"//{authority}").hostname
    except ValueError:
        return None


def foreign_site(headers: Mapping[str, str], *, is_local: bool) -> str | None:
    """Return the other site on whose behalf a browser has sent a request, or None.

    Its page names it in Origin. If its name has been pointed at this machine, Host names it.
    """
    host = headers.get("host", "")
    if is_local and host and not is_loopback(_host_of(host)):
        return host
    origin = headers.get("origin")
    return origin if origin is not None and origin.partition("://")[2].lower() != host.lower() else None
