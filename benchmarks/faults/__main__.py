"""Two workers run the same command, and one that fails is run again. Faults strike at seeded random intervals.

Each day's export is merged into the books: mostly changed rows, which a lost merge would lose for good. Every fourth
day also has a selection. On every fifth, a wrong export is first confirmed, published and undone. On another, a run
with the export of noon is held up until the evening's has ended. The exit code is 1 if the audit finds anything.
"""

import argparse
import datetime as dt
import os
import random
import resource
import shutil
import signal
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

import pandas as pd
import psutil

from benchmarks.faults.audit import Auditor
from benchmarks.faults.rig import END, Rig, start_rig
from benchmarks.faults.worker import NOT_RETRIED, Worker
from benchmarks.measuring import show

FAULTS = ("SIGKILL", "SIGTERM", "full disk", "database", "mlflow", "store")
FIRST_DAY = END - dt.timedelta(100)
LONGEST_OUTAGE, MOST_CALM_SECONDS = 5.0, 300.0


class Storm:
    def __init__(self, rig: Rig, disk: Path | None, seed: int, count: int, gap: float) -> None:
        self._rig, self._disk, self._random, self._gap = rig, disk, random.Random(seed), gap
        self._scratch = (disk or rig.folder) / f"scratch-{rig.folder.name}"
        self._scratch.mkdir()
        self.left = self._random.sample([FAULTS[turn % len(FAULTS)] for turn in range(count)], count)
        self.struck, self.exits, self.findings = Counter(), Counter(), []
        self.undos = self.overtaken = 0

    def undo_a_wrong_export(self, day: dt.date) -> None:
        self._rig.export(day, is_whole=True, in_cents=True)
        self.run_to_the_end("run", day, "--confirm-export", "It looks right.", "--override-gate", "So does this.")
        self.run_to_the_end("undo", day)
        self.undos += 1

    @contextmanager
    def overtaken_run(self, day: dt.date) -> Iterator[None]:
        """A run with the export of noon, which stands still from its merge until the context ends."""
        self._rig.export(day, is_whole=False, at_noon=True)
        worker = self._start(self._arguments("run", day), 0)
        while worker.doing() != "validating" and worker.process.is_alive():
            time.sleep(0.005)
        (process := psutil.Process(worker.process.pid)).suspend()
        try:
            yield
        finally:
            process.resume()
        worker.process.join()
        self._judge(worker, f"the run of noon on {day}")
        self.overtaken += 1
        if worker.process.exitcode or not worker.said("so its figures stay"):
            self.findings.append(f"The run of noon on {day} did not give way to the evening's.")

    def _arguments(self, command: str, day: dt.date) -> list[str]:
        return [command, "-c", str(self._rig.folder), "--since" if command == "undo" else "--as-of", str(day)]

    def run_to_the_end(self, command: str, day: dt.date, *options: str, is_calm: bool = False) -> None:
        arguments = [*self._arguments(command, day), *options]
        workers = {number: self._start(arguments, number) for number in range(2)}
        calm_since, gap = time.monotonic(), self._random.expovariate(1 / self._gap)
        aimed_at: list[Worker] = []
        while workers:
            time.sleep(0.02)
            for number, worker in list(workers.items()):
                if (code := worker.process.exitcode) is not None:
                    self._judge(worker, f"{command} as of {day}")
                    del workers[number]
                    workers |= {number: self._start(arguments, number)} if code else {}
            calm = time.monotonic() - calm_since
            # A merge or an undo is over in moments, so chance alone would seldom strike one.
            merging = [
                each for each in workers.values() if each.doing() in ("merging", "undoing") and each not in aimed_at
            ]
            aimed_at += merging
            if self.left and not is_calm and merging and self._random.random() < 0.4:
                time.sleep(self._random.uniform(0, 0.3))
                self._strike(self.left.pop(), merging)
            elif workers and self.left and not is_calm and calm > gap:
                self._strike(self.left.pop(), list(workers.values()))
                calm_since, gap = time.monotonic(), self._random.expovariate(1 / self._gap)
            elif calm > MOST_CALM_SECONDS:
                for worker in workers.values():
                    worker.process.terminate()
                raise SystemExit(
                    f"{command} as of {day} does not end, though no fault is left. See {self._rig.folder}."
                )

    def _start(self, arguments: list[str], number: int) -> Worker:
        """One worker's MLflow client retries a request, as by default, and the other's gives up at once."""
        own = {"TMPDIR": str(self._scratch)} | ({"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0"} if number else {})
        return Worker(arguments, self._rig.variables() | own, self._rig.folder / "logs" / "workers.log")

    def _judge(self, worker: Worker, what: str) -> None:
        self.exits["uncaught error" if worker.said("ForkServerProcess") else f"code {worker.process.exitcode}"] += 1
        if worker.said(NOT_RETRIED):
            self.findings.append(f"{what}: process {worker.process.pid} met {NOT_RETRIED}.")

    def _strike(self, fault: str, workers: list[Worker]) -> None:
        victim, seconds = self._random.choice(workers), self._random.uniform(0.2, LONGEST_OUTAGE)
        self.struck[victim.doing(), fault] += 1
        with suppress(psutil.Error):
            process = psutil.Process(victim.process.pid)
            if fault.startswith("SIG"):
                process.send_signal(signal.Signals[fault])
            elif fault == "full disk":
                with _filled(self._disk) if self._disk else _unable_to_write(process):
                    time.sleep(seconds)
        if relay := self._rig.relays.get(fault):
            relay.cut()
            time.sleep(seconds)
            relay.mend()


@contextmanager
def _filled(disk: Path) -> Iterator[None]:
    filler = disk / "filler"
    with suppress(OSError):
        filler.write_bytes(bytes(shutil.disk_usage(disk).free))
    yield
    filler.unlink(missing_ok=True)


@contextmanager
def _unable_to_write(process: psutil.Process) -> Iterator[None]:
    usual = process.rlimit(resource.RLIMIT_FSIZE)
    process.rlimit(resource.RLIMIT_FSIZE, (0, usual[1]))
    yield
    process.rlimit(resource.RLIMIT_FSIZE, usual)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--gap", type=float, default=4, help="The mean seconds between faults.")
    parser.add_argument("--disk", type=Path, help="A small file system to fill. Without it, a size limit stands in.")
    options = parser.parse_args()
    if options.disk and not (os.path.ismount(options.disk) and shutil.disk_usage(options.disk).total <= 2**30):
        parser.error("--disk is filled to the brim, so it must be a mount of its own of at most 1 GB, such as a tmpfs")
    folder = Path(tempfile.mkdtemp(prefix="bdarma-faults-"))
    print(f"Logs and state are in {folder}", flush=True)
    with start_rig(folder) as rig:
        storm, days, selections = Storm(rig, options.disk, options.seed, options.faults, options.gap), [FIRST_DAY], 0
        rig.export(FIRST_DAY, is_whole=True)
        storm.run_to_the_end("run", FIRST_DAY, is_calm=True)
        with Auditor(rig) as auditor:
            while (storm.left or not storm.overtaken) and days[-1] < END:
                days.append(days[-1] + dt.timedelta(1))
                if len(days) % 5 == 2:
                    storm.undo_a_wrong_export(days[-1])
                with storm.overtaken_run(days[-1]) if len(days) % 5 == 3 else nullcontext():
                    rig.export(days[-1], is_whole=len(days) % 3 == 0)
                    storm.run_to_the_end("run", days[-1])
                if len(days) % 4 == 2:
                    storm.run_to_the_end("select", days[-1])
                    selections += 1
        findings = storm.findings + auditor.findings(days, selections, storm.undos, storm.overtaken)
    show("Faults, by what the worker had last begun", pd.Series(storm.struck).unstack(fill_value=0))
    print(f"{storm.struck.total()} faults in {len(days) - 1} days and {selections} selections; {auditor.reads} reads")
    print(f"{storm.undos} wrong exports were undone, and {storm.overtaken} runs were overtaken")
    print(f"Exits: {dict(storm.exits)}", *findings, f"{len(findings)} findings", sep="\n")
    raise SystemExit(bool(findings))


if __name__ == "__main__":
    main()
