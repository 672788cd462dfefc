"""Keep credentials out of messages and logs."""

import re

_IN_URL = re.compile(r"(?<=://)[^\s/]*@|(?<=://)[^\s/:@]*:[^\s@]*@")
_IN_PAIR = re.compile(r"(?i)\b([\w-]*(?:password|passwd|pwd|secret|token|signature|sig|access_key))=[^\s&;'\"]+")


def redact(text: object) -> str:
    return _IN_PAIR.sub(r"\1=***", _IN_URL.sub("***@", str(text)))
