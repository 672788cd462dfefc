"""Build docker/Dockerfile with buildah on a stand-in for Airflow's image, and run the daily DAG inside the result.

It needs root, buildah, debootstrap, and one of micromamba, mamba and conda.
"""

import argparse
import os
import shutil
import subprocess
import tempfile
from importlib.metadata import version
from pathlib import Path

from benchmarks.cmdstan_mirror import mirror
from benchmarks.measuring import bdarma, free_port, measured

HERE = Path(__file__).resolve().parent
CHECKOUT = HERE.parents[1]
BASE, IMAGE = "localhost/airflow-stand-in", "localhost/bdarma-ops"
DEBIAN_PACKAGES = "ca-certificates,curl,python3,python3-venv"
CERTIFICATES = "etc/ssl/certs/ca-certificates.crt"


class Buildah:
    """With its images in `storage`, and no need of a kernel that can run containers."""

    def __init__(self, storage: Path) -> None:
        self._command = ["buildah", "--storage-driver=vfs", f"--root={storage}/images", f"--runroot={storage}/run"]

    def __call__(self, *arguments: object, check: bool = True) -> int:
        variables = os.environ | {"BUILDAH_ISOLATION": "chroot"}
        return subprocess.run([*self._command, *map(str, arguments)], env=variables, check=check).returncode

    def build(self, tag: str, dockerfile: Path, context: Path, *options: str, **arguments: str) -> None:
        values = [f"--build-arg={name}={value}" for name, value in arguments.items()]
        self("build", "--pull-never", "--tag", tag, "--file", dockerfile, *options, *values, context)


def build_stand_in(buildah: Buildah) -> None:
    with tempfile.TemporaryDirectory() as context:
        root = Path(context, "root")
        subprocess.run(
            ["debootstrap", "--variant=minbase", f"--include={DEBIAN_PACKAGES}", "bookworm", root], check=True
        )
        # It trusts what this machine trusts, so that pip works behind the same proxy.
        shutil.copy(Path("/", CERTIFICATES), root / CERTIFICATES)
        subprocess.run(["tar", "--create", "--file=../root.tar", "--exclude=./dev/*", "."], cwd=root, check=True)
        buildah.build(BASE, HERE / "stand_in.Dockerfile", Path(context), AIRFLOW_VERSION=version("apache-airflow"))


def build_image(buildah: Buildah) -> None:
    dockerfile = CHECKOUT / "docker/Dockerfile"
    ignored = f"--ignorefile={dockerfile}.dockerignore"
    with mirror() as address:
        buildah.build(IMAGE, dockerfile, CHECKOUT, ignored, AIRFLOW_IMAGE=BASE, BDARMA_CMDSTAN_MIRROR=address)


def run_dag(buildah: Buildah) -> None:
    """On Compose's project with the months turned on. It is mounted read-only, as it is there."""
    with tempfile.TemporaryDirectory() as folder:
        project = Path(shutil.copytree(CHECKOUT / "docker/project", Path(folder, "project")))
        bdarma("simulate", "--bookings", "--days", 400, "--output", project / "fees.csv")
        with (project / "bdarma.yaml").open("a") as settings:
            settings.write("money: {}\n")
        shutil.copy(HERE / "inside.sh", project)
        buildah("from", "--pull-never", "--name", "worker", IMAGE)
        try:
            mount = f"--volume={project}:/opt/bdarma/project:ro"
            buildah("run", mount, "worker", "--", "bash", "/opt/bdarma/project/inside.sh", free_port())
        finally:
            buildah("rm", "worker")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--storage", type=Path, help="Keep the images in this folder, and reuse its stand-in.")
    kept = parser.parse_args().storage
    with tempfile.TemporaryDirectory() as temporary:
        buildah, costs = Buildah(kept.resolve() if kept else Path(temporary)), {}
        if buildah("images", "--quiet", BASE, check=False):
            build_stand_in(buildah)
        for step in (build_image, run_dag):
            with measured() as costs[step.__name__]:
                step(buildah)
        buildah("images", IMAGE)
    for name, cost in costs.items():
        print(f"{name}: {cost.cpu_seconds:.0f} CPU seconds")


if __name__ == "__main__":
    main()
