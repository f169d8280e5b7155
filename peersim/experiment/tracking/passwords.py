"""Keeping the password or token of a tracking URI out of everything that is shown or stored.

A mistyped URI is the one that ends up in an error, so nothing here relies on a URI being valid.
"""

import re
from urllib.parse import quote, unquote

_HIDDEN = "***"


def without_password(uri: str) -> str:
    """The URI without its login and its options. A token may stand in either, under any name."""
    scheme, login, place, options = _parts(uri)
    return scheme + (f"{_HIDDEN}@" if login else "") + place + (options and options[0] + _HIDDEN)


def hide_password(text: str, uri: str) -> str:
    """The text without the URI's secrets, which libraries quote whole, in pieces or re-encoded."""
    _, login, _, options = _parts(uri)
    secrets = f"{login}&{re.sub(r'[?#;&][A-Za-z_]+=', '&', options)}"
    spellings = (secrets, unquote(secrets), quote(secrets, safe="%"))
    words = {word for each in spellings for word in re.split(r"%[0-9A-F]{2}|[\W_]", each) if word}
    text = text.replace(uri, without_password(uri))
    for word in sorted(words, key=len, reverse=True):
        # A part of the secret with up to five characters is hidden only where it is a whole word.
        # Hiding it inside other words would make the message illegible.
        alone = rf"(?:(?<![^\W_])|(?<=%[0-9A-F]{{2}})){word}(?![^\W_])"
        text = re.sub(word if len(word) > 5 else alone, _HIDDEN, text, flags=re.IGNORECASE)
    return text


def _parts(uri: str) -> tuple[str, str, str, str]:
    """Scheme, login, place and options."""
    if uri.startswith(("sqlite:///", "file:///")):
        return "", "", uri, ""
    scheme = found[0] if (found := re.match(r"[\w+.-]+://", uri)) else ""
    login, _, rest = uri.removeprefix(scheme).rpartition("@")
    # The login cannot be told from the rest if the last @ is inside an option's value, or if a
    # password has no @ after it. Everything after the scheme is then treated as secret.
    if re.search(r"[?#;].*=", login) or (scheme and re.match(r"[^/:\[?]*:\d*[^\d/?#;]", rest)):
        return scheme, f"{login}@{rest}", _HIDDEN, ""
    place = re.split(r"[?#;]", rest)[0]
    return scheme, login, place, rest.removeprefix(place)
