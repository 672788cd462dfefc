"""Build the platform wheel: `python -m bdarma_ops.engine.wheel SOURCE OUTPUT`, with that source installed."""

import json
import logging
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from bdarma_ops.engine.install import provide_cmdstan
from bdarma_ops.engine.kernel import build_library
from bdarma_ops.engine.programs import provide_all

MATH = "stan/lib/stan_math"
LICENCES = {
    "cmdstan": "LICENSE",
    "stan": "stan/LICENSE*",
    "stan-math": f"{MATH}/LICENSE*",
    "tbb": f"{MATH}/lib/tbb_*/LICENSE",
    "boost": f"{MATH}/lib/boost_*/LICENSE*",
    "eigen": f"{MATH}/lib/eigen_*/COPYING.MPL2",
    "sundials": f"{MATH}/lib/sundials_*/LICENSE",
}


def gather_binaries(folder: Path) -> None:
    """The programs, the kernel, the TBB library that the programs look for beside them, and their parts' licences."""
    cmdstan = provide_cmdstan()
    for built in (*provide_all(), build_library(), cmdstan / MATH / "lib/tbb/libtbb.so.2"):
        subprocess.run(["strip", "--strip-unneeded", shutil.copy(built, folder)], check=True)
    for name, pattern in LICENCES.items():
        for licence in cmdstan.glob(pattern):
            shutil.copy(licence, folder / f"LICENSE-{name}")


def main(source: str, output: str) -> None:
    if sys.platform != "linux":
        sys.exit("The platform wheel is for Linux. Elsewhere, install from source.")
    if find_spec("auditwheel") is None:
        sys.exit("The wheel's platform tag comes from auditwheel. Run `pip install auditwheel`.")
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    with tempfile.TemporaryDirectory() as binaries, tempfile.TemporaryDirectory() as trial:
        gather_binaries(Path(binaries))
        _pack(source, binaries, f"linux_{platform.machine()}", trial)
        _pack(source, binaries, _oldest_platform(*Path(trial).glob("*.whl")), output)


def _pack(source: str, binaries: str, tag: str, output: str) -> None:
    command = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", output, source]
    variables = {"BDARMA_WHEEL_BINARIES": binaries, "BDARMA_WHEEL_PLATFORM": tag}
    subprocess.run(command, env=os.environ | variables, check=True)


def _oldest_platform(wheel: Path) -> str:
    """The tag of the oldest systems that have every symbol that the binaries use, often older than the builder."""
    report = subprocess.check_output([sys.executable, "-m", "auditwheel", "show", "--json", wheel])
    return json.loads(report)["overall_tag"]


if __name__ == "__main__":
    main(*sys.argv[1:])
