"""Fail if the package's version has fallen, or if the format of files or SQL tables has changed and it has not.

pip upgrades only to a higher version, and a logged model names the version that can load it.
"""

import subprocess
import sys
import tomllib
from pathlib import Path

from packaging.version import Version

PROJECT, STORE = "pyproject.toml", "plugins/bdarma_ops/store"
FORMAT_LINE = "^(FORMAT|SCHEMA)_VERSION = "


def git(*arguments: str) -> str:
    return subprocess.check_output(["git", *arguments], text=True)


def version_in(project: str) -> Version:
    return Version(tomllib.loads(project)["project"]["version"])


def formats(*commit: str) -> list[str]:
    """Of the commit, or else of the working tree."""
    return sorted(git("grep", "-hE", FORMAT_LINE, *commit, "--", STORE).splitlines())


def main() -> None:
    if git("rev-parse", "--is-shallow-repository").strip() == "true":
        sys.exit("The version is checked against the history. Run `git fetch --unshallow`.")
    package, stored = version_in(Path(PROJECT).read_text()), formats()
    for commit in git("log", "--format=%h", "-G", f"^version = |{FORMAT_LINE}", "--", PROJECT, STORE).split():
        old_package = version_in(git("show", f"{commit}:{PROJECT}"))
        if package < old_package or (package == old_package and stored != formats(commit)):
            sys.exit(
                f"This is version {package}, with {' and '.join(stored)}. Commit {commit} was version {old_package}, "
                f"with {' and '.join(formats(commit))}. Raise the version in {PROJECT}."
            )


if __name__ == "__main__":
    main()
