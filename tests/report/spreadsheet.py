"""A workbook as LibreOffice calculates it."""

import io
import os
import shutil
import subprocess

import openpyxl
import pandas as pd
import pytest


def calculated(workbook, folder):
    """Its sheets by name. It is first saved without its formulas' stored values, so none of those is passed on."""
    if not (program := shutil.which("soffice")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("LibreOffice is not on the PATH")
    openpyxl.load_workbook(io.BytesIO(workbook)).save(bare := folder / "fees.xlsx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [program, profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "calculated", bare]
    subprocess.run(command, check=True, capture_output=True, timeout=300)
    return pd.read_excel(folder / "calculated/fees.xlsx", None, engine="calamine", dtype={"Market": str})
