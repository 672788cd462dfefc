"""A market's name in a form that is safe in a path, an MLflow name and a URL."""

import hashlib
import re
import unicodedata

_PLAIN = re.compile(r"[a-z0-9]+([_-][a-z0-9]+)*")
MAX_LENGTH = 48


def safe_name(name: str) -> str:
    """A plain lower-case name stays as it is. Any other gets a digest, so that no two names collide."""
    if _PLAIN.fullmatch(name) and len(name) <= MAX_LENGTH:
        return name
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    stem = re.sub(r"[^a-z0-9]+", "-", letters)[:MAX_LENGTH].strip("-") or "market"
    return f"{stem}--{digest(name)[:10]}"


def digest(*parts: object) -> str:
    """A short key for values whose `repr` is stable."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
