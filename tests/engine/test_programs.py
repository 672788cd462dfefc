import os
import subprocess
import sys

import pytest

from bdarma_ops.engine import install
from bdarma_ops.engine.nuts import run_nuts
from bdarma_ops.engine.processes import run_tool
from bdarma_ops.engine.programs import provide_executable
from bdarma_ops.errors import BdarmaError


@pytest.fixture
def program(tmp_path, monkeypatch):
    """Where to write a program, which is compiled into an empty cache."""
    monkeypatch.setenv("CMDSTAN", str(install.provide_cmdstan()))
    monkeypatch.setenv("BDARMA_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "tiny.stan"


def test_a_program_is_compiled_once_and_again_if_damaged(program, tmp_path, caplog):
    program.write_text("parameters { real x; } model { target += -square(x - 3); }")
    code = (
        "import logging, pathlib; logging.basicConfig(level=20); from bdarma_ops.engine import programs;"
        f"programs.provide_executable(pathlib.Path({str(program)!r}))"
    )
    runs = [subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE, text=True) for _ in range(2)]
    assert sum(run.communicate()[1].count("Compiling") for run in runs) == 1

    (executable,) = (tmp_path / "cache").glob("tiny-*/tiny")
    os.truncate(executable, 1000)
    assert run_nuts({}, [{}], program, seed=1).values.mean() == pytest.approx(3, abs=0.2)
    assert "damaged" in caplog.text


def test_a_program_that_does_not_compile_names_the_fault_and_the_cmdstan(program):
    program.write_text("parameters { real x; } model { target += missing; }")
    with pytest.raises(BdarmaError, match=r"(?s)tiny.stan did not compile with CmdStan 2\.\d+.*missing.* not in scope"):
        provide_executable(program)


@pytest.mark.parametrize(
    ("source", "first_line"),
    [
        ("#include <iostream>\nstruct A {};\nint main() { std::cout << A(); }", "error: no match for"),
        ("int absent();\nint main() { return absent(); }", "undefined reference to"),
    ],
    ids=["pages of notes", "the linker"],
)
def test_a_failed_build_starts_at_its_first_complaint(tmp_path, source, first_line):
    (tmp_path / "main.cpp").write_text(source)
    (tmp_path / "makefile").write_text("main:\n\tg++ -Wno-error=unused main.cpp\n")
    with pytest.raises(BdarmaError) as raised:
        run_tool(["make"], tmp_path)
    lines = str(raised.value).splitlines()
    assert first_line in lines[1] and len(lines) < 15
