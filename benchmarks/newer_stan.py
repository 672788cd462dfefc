"""Compile-check the Stan programs against Stan 2.39, whose compiler and headers are in the httpstan wheel."""

import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from bdarma_ops.engine.programs import PROGRAMS, STANC_FLAGS, USER_HEADER, program_text
from bdarma_ops.support.resources import STAN_DIR

WHEEL = ["httpstan==4.17.*", "--no-deps", "--only-binary", ":all:", "--python-version", "3.12"]
PLATFORMS = [f"--platform=manylinux_2_{minor}_x86_64" for minor in range(17, 42)]
FLAGS = ["-std=c++17", "-fsyntax-only", "-w", "-D_REENTRANT", "-DBOOST_DISABLE_ASSERTS"]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run([sys.executable, "-m", "pip", "download", "-q", *WHEEL, *PLATFORMS], cwd=folder, check=True)
        zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder)
        stanc = folder / "httpstan" / "stanc"
        stanc.chmod(0o755)
        version = subprocess.check_output([stanc, "--version"], text=True).strip()
        for program in sorted(STAN_DIR.glob("*.stan")):
            (folder / program.name).write_text(program_text(program))
            subprocess.run([stanc, *STANC_FLAGS, program.name, "--o=model.cpp"], cwd=folder, check=True)
            header = ["-include", str(USER_HEADER)] if program in PROGRAMS else []
            subprocess.run(["g++", *FLAGS, *header, "-Ihttpstan/include", "model.cpp"], cwd=folder, check=True)
            print(f"{program.name} compiles with {version}", flush=True)


if __name__ == "__main__":
    main()
