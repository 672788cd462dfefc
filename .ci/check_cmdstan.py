"""Fail unless the CmdStan in use is the pinned one. Without this, a failed download would pass on the fallback."""

import sys

from bdarma_ops.engine.downloads import CMDSTAN_VERSION
from bdarma_ops.engine.install import find_cmdstan, version_of

if __name__ == "__main__":
    cmdstan = find_cmdstan()
    if cmdstan is None or version_of(cmdstan) != CMDSTAN_VERSION:
        sys.exit(f"CI must run on CmdStan {CMDSTAN_VERSION}, but found {cmdstan}.")
    print(f"Running on {cmdstan}.")
