"""CI's check of the package's version, on a repository made for it."""

import subprocess
import sys
from pathlib import Path

CHECK = Path(__file__).parents[1] / ".ci" / "check_version.py"


def test_a_new_format_needs_a_version_above_every_earlier_one(tmp_path):
    formats = tmp_path / "plugins/bdarma_ops/store/formats.py"
    formats.parent.mkdir(parents=True)

    def write(package, stored, schema=1):
        (tmp_path / "pyproject.toml").write_text(f'[project]\nversion = "{package}"\n')
        formats.write_text(f"FORMAT_VERSION = {stored}\n")
        formats.with_name("sql_schema.py").write_text(f"SCHEMA_VERSION = {schema}\n")

    def complaint(*versions):
        write(*versions)
        done = subprocess.run([sys.executable, CHECK], cwd=tmp_path, capture_output=True, text=True)
        assert bool(done.returncode) == bool(done.stderr)
        return done.stderr

    for package in ("0.8.0", "0.9.0"):
        write(package, 3)
        for command in ("init", "add .", "-c user.name=test -c user.email=test@example.com commit -m release"):
            subprocess.run(["git", *command.split()], cwd=tmp_path, check=True, capture_output=True)
    assert complaint("0.9.0", 3) == complaint("0.10.0", 4) == ""
    assert "Raise the version" in complaint("0.9.0", 4)
    assert "Raise the version" in complaint("0.9.0", 3, 2)
    assert "Raise the version" in complaint("0.8.0", 3)
