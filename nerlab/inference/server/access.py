"""The optional secret that a client must send."""

import base64
import binascii
import hmac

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
