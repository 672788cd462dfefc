"""Follow docs/guide.md: add each block with a `file=` to that file, and run the commands of each console block."""

import os
import re
import signal
import subprocess
from pathlib import Path

import pytest

from tests.projects import BDARMA

GUIDE = Path(__file__).parents[2] / "docs" / "guide.md"
AMOUNT, SCORE = r"\b\d{1,3}(?:,\d{3})+(?![\d.-])", r"\d+%|\+\d+\.\d ± \d+\.\d"
INTERRUPT = "^C"


def is_like(shown, printed):
    """An ellipsis stands for any text. Forecasts are simulated, so an amount may be 10% off, and a score anything."""
    wild = {"…": ".*", " +": " +", AMOUNT: f"({AMOUNT})", SCORE: f"(?:{SCORE})"}
    pattern = "".join(
        next((form for piece, form in wild.items() if re.fullmatch(piece, part)), re.escape(part))
        for part in re.split(f"({'|'.join([SCORE, *wild])})", shown)
    )
    if not (match := re.fullmatch(pattern, printed.strip())):
        return False
    found, wanted = (
        [int(text.replace(",", "")) for text in each] for each in (match.groups(), re.findall(AMOUNT, shown))
    )
    return found == pytest.approx(wanted, rel=0.1)


def run(script, shown, folder):
    """The lines must be printed in the order shown, with any others between them."""
    # A developer's own Airflow settings could point the guide's commands at a real database.
    variables = {name: value for name, value in os.environ.items() if not name.startswith("AIRFLOW")}
    variables["PATH"] = f"{Path(BDARMA).parent}{os.pathsep}{os.environ['PATH']}"
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, "cwd": folder, "env": variables}
    awaited, printed = list(shown), []
    with subprocess.Popen(["bash", "-c", script], **options) as process:
        for line in process.stdout:
            printed.append(line)
            if awaited and is_like(awaited[0], line):
                awaited.pop(0)
            # A server that has said its last must stop, also if that was not what the guide shows.
            if INTERRUPT in awaited and (awaited == [INTERRUPT] or "Ctrl-C" in line):
                awaited.remove(INTERRUPT)
                process.send_signal(signal.SIGINT)
    assert (process.returncode, awaited) == (0, []), f"{script}\n{''.join(printed)}"


def test_a_line_is_like_another_only_in_its_simulated_figures():
    shown = "2025-05-12,330000.0 Q2  1,000,000 45% in …/lake"
    assert is_like(shown, "2025-05-12,330000.0 Q2 950,000   7% in /srv/lake\n")
    for old, new in (("-12", "-13"), ("1,000,000", "1,200,000"), (",330", ",331"), ("lake", "lake/tables")):
        assert not is_like(shown, shown.replace(old, new))


def test_the_guides_commands_print_what_it_shows(tmp_path, free_port):
    text = GUIDE.read_text()
    for port in ("8080", "5000"):
        text = re.sub(rf"(?<=-port ){port}|(?<=:){port}(?!/#/models/)", str(free_port()), text)
    exports = []
    for kind, name, block in re.findall(r"(?ms)^```(\w*)(?: file=(\S+))?\n(.*?)^```", text):
        assert name or kind == "console", f"Nothing runs this block:\n{block}"
        if name:
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            with (tmp_path / name).open("a") as file:
                file.write(block)
            continue
        for command, *shown in map(str.splitlines, re.split(r"(?m)^\$ ", block)[1:]):
            if command.startswith("export "):
                exports.append(command)
            else:
                run("\n".join([*exports, f"exec {command}"]), shown, tmp_path)
    assert (tmp_path / "fees/lake/pages/overview.xlsx").is_file()
