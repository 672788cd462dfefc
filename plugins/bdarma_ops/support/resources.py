"""Where the Stan sources and the DAG files are: inside a wheel, or at the top of a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
_ROOT = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parents[1]
STAN_DIR = _ROOT / "stan"
DAGS_DIR = _ROOT / "dags"
BINARIES_DIR = _PACKAGE / "shipped" / "bin"
"""The compiled programs and kernel. Only a platform wheel has this folder."""
