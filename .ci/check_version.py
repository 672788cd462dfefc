"""Fail if the package's version has fallen, or if the format of stored files has changed and the version has not.

pip upgrades only to a higher version, and a logged model names the version that can load it.
"""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

from packaging.version import Version

FILES = ("pyproject.toml", "plugins/bdarma_ops/store/formats.py")


def git(*arguments: str) -> str:
    return subprocess.check_output(["git", *arguments], text=True)


def versions(project: str, formats: str) -> tuple[Version, int]:
    (stored,) = re.findall(r"^FORMAT_VERSION = (\d+)", formats, re.MULTILINE)
    return Version(tomllib.loads(project)["project"]["version"]), int(stored)


def main() -> None:
    if git("rev-parse", "--is-shallow-repository").strip() == "true":
        sys.exit("The version is checked against the history. Run `git fetch --unshallow`.")
    package, stored = versions(*(Path(name).read_text() for name in FILES))
    for commit in git("log", "--format=%h", "--", *FILES).split():
        if len(git("ls-tree", commit, *FILES).splitlines()) < len(FILES):
            continue
        old_package, old_stored = versions(*(git("show", f"{commit}:{name}") for name in FILES))
        if package < old_package or (package == old_package and stored != old_stored):
            sys.exit(
                f"This is version {package} with format {stored}, and {commit} was version {old_package} with format "
                f"{old_stored}. Raise the version in pyproject.toml."
            )


if __name__ == "__main__":
    main()
