"""A program that stops servers once whoever started them has ended, however that was.

It reads their process ids from its input, one a line. An empty line or the end of the input is its cue.
"""

import sys
import time
from contextlib import suppress
from itertools import takewhile

import psutil

GRACE_SECONDS = 10


def main() -> None:
    servers = []
    for line in takewhile(str.strip, sys.stdin):
        with suppress(psutil.Error):
            servers.append(psutil.Process(int(line)))
    _stop(servers)


def _stop(servers: list[psutil.Process]) -> None:
    """Each server is asked to stop. What is left of it and its descendants after the grace is killed."""
    left: list[psutil.Process] = []
    for server in reversed(servers):
        with suppress(psutil.Error):
            left += [server, *server.children(recursive=True)]
            server.terminate()
    deadline = time.monotonic() + GRACE_SECONDS
    while (left := list(filter(_is_alive, left))) and time.monotonic() < deadline:
        time.sleep(0.1)
    for straggler in left:
        with suppress(psutil.Error):
            straggler.kill()


def _is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


if __name__ == "__main__":
    main()
