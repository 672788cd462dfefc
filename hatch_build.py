"""Make the wheel a platform wheel when `make wheel` hands over compiled programs. Otherwise it stays pure."""

import os
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Binaries(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if folder := os.environ.get("BDARMA_WHEEL_BINARIES"):
            build_data["force_include"][folder] = "bdarma_ops/shipped/bin"
            build_data.update(pure_python=False, tag=f"py3-none-{os.environ['BDARMA_WHEEL_PLATFORM']}")
