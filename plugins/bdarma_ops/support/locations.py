"""Environment variables in the settings that name a place.

A process may lack the secret of a place that it never opens, as Airflow's DAG processor lacks the database's. So a
variable that is not set is no fault until the place is used: whatever opens one first passes it through `require_set`.
"""

import os
import re
from collections.abc import Iterator, Mapping
from typing import Any

from bdarma_ops.errors import InputError

_VARIABLE = re.compile(r"\$\{(\w+)\}")
# No path, URL or variable can hold this character, so an unset location cannot be opened by mistake.
_UNSET = "\0"


def expand(location: str, key: str) -> str:
    """With each `${NAME}` filled in. If one is not set, a stand-in that holds the message for `require_set`."""
    if unset := [name for name in _VARIABLE.findall(location) if name not in os.environ]:
        return f"{_UNSET}{key} uses the environment variable {unset[0]}, which is not set here. Set it."
    return _VARIABLE.sub(lambda match: os.environ[match[1]], location)


def is_unset(location: str) -> bool:
    return location.startswith(_UNSET)


def require_set(location: str) -> str:
    if is_unset(location):
        raise InputError(location.removeprefix(_UNSET))
    return location


def unset_locations(settings: Mapping[str, Any]) -> Iterator[str]:
    """The message of each location that is unset, at any depth."""
    for value in settings.values():
        if isinstance(value, Mapping):
            yield from unset_locations(value)
        elif isinstance(value, str) and is_unset(value):
            yield value.removeprefix(_UNSET)
