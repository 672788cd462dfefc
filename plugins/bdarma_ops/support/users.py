"""Who is acting, for the record."""

import getpass
import os


def user_name() -> str:
    """The login name, or `uid N` for a user who has none, as in many containers."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return f"uid {os.getuid()}"
