"""Run the same command on an earlier commit and on this checkout, so that costs are ratios from one run."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

from benchmarks.measuring import OUT

RELEASE = "98d95f6"
CHECKOUT = Path(__file__).resolve().parents[1]
BDARMA = [sys.executable, "-c", "from bdarma_ops.cli.app import main; main()"]


def trees() -> dict[str, Path]:
    """The release's files, unpacked on first use, and this checkout. Both use this environment's libraries."""
    release = OUT / RELEASE
    if not release.is_dir():
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=CHECKOUT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
            tar.extractall(release, filter="data")
    return {"release": release, "now": CHECKOUT}


def environment(tree: Path) -> dict[str, str]:
    """Variables under which Python imports the tree's package and benchmarks."""
    return os.environ | {"PYTHONPATH": f"{tree / 'plugins'}{os.pathsep}{tree}"}


def run(tree: Path, command: list[str], *arguments: object) -> str:
    """The command's output. A failure raises with its messages."""
    done = subprocess.run(
        [*command, *map(str, arguments)], cwd=tree, env=environment(tree), capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(f"{tree}: {done.stderr.strip()[-1000:]}")
    return done.stdout
