"""Keeps passwords out of messages."""

import re

_IN_URL = re.compile(r"(postgres\S*?:/+[^\s:/@]*:)\S+(?=@)")
_IN_QUERY = re.compile(r"([?&](?:ssl)?password=)[^&\s]+")


def without_password(text: str) -> str:
    """A URL that was given in the wrong place comes back in the message about it."""
    return _IN_QUERY.sub(r"\1***", _IN_URL.sub(r"\1***", text))


def has_password(text: str) -> bool:
    return without_password(text) != text
