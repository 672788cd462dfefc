"""Keep credentials out of messages and logs."""

import re

# In an Azure address, a lone name before the @ is the container.
_NO_CONTAINER = r"(?!(?:(?<=abfs://)|(?<=abfss://)|(?<=wasb://)|(?<=wasbs://))[a-z0-9$-]+@)"
_IN_URL = re.compile(rf"(?<=://){_NO_CONTAINER}[^\s/]*@|(?<=://)[^\s/:@]*:[^\s@]*@")
_IN_PAIR = re.compile(r"(?i)\b([\w-]*(?:password|passwd|pwd|secret|token|signature|sig|access_key))=[^\s&;'\"]+")


def redact(text: object) -> str:
    return _IN_PAIR.sub(r"\1=***", _IN_URL.sub("***@", str(text)))
