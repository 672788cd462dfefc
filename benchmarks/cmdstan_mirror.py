"""Run a command with CmdStan's official download served on loopback, for machines that cannot reach GitHub.

    python -m benchmarks.cmdstan_mirror COMMAND...

The archive is conda-forge's tree of the pinned version, less all that conda built. The command must fetch it.
"""

import functools
import http.server
import os
import subprocess
import sys
import tarfile
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bdarma_ops.engine.downloads import CMDSTAN_VERSION, from_conda_forge, official_url


def write_archive(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        tree = Path(scratch, f"cmdstan-{CMDSTAN_VERSION}")
        from_conda_forge(Path(scratch), tree)
        # A release holds the compiler under its system's name only, and make copies it.
        (tree / "bin/stanc").replace(tree / "bin" / ("mac-stanc" if sys.platform == "darwin" else "linux-stanc"))
        with tarfile.open(folder / official_url().rpartition("/")[2], "w:gz", compresslevel=1) as archive:
            archive.add(tree, tree.name)


@contextmanager
def mirror() -> Iterator[str]:
    """The value for BDARMA_CMDSTAN_MIRROR."""
    statuses = []

    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_request(self, code: object = "-", size: object = "-") -> None:
            statuses.append(code)

    with tempfile.TemporaryDirectory() as site:
        write_archive(Path(site))
        with http.server.ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=site)) as server:
            threading.Thread(target=server.serve_forever, daemon=True).start()
            try:
                yield f"http://127.0.0.1:{server.server_port}"
            finally:
                server.shutdown()
    if http.HTTPStatus.OK not in statuses:
        raise RuntimeError("The archive was never fetched, so another CmdStan was used.")


def main() -> None:
    with mirror() as address:
        subprocess.run(sys.argv[1:], env=os.environ | {"BDARMA_CMDSTAN_MIRROR": address}, check=True)


if __name__ == "__main__":
    main()
