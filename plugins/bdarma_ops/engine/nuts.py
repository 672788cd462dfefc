"""Run NUTS through cmdstanpy, and leave nothing behind."""

import logging
import shutil
import threading
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cmdstanpy
import numpy as np
from numpy.typing import NDArray

from bdarma_ops.engine.install import provide_cmdstan
from bdarma_ops.engine.processes import fits_running, scratch_folder
from bdarma_ops.engine.programs import BDARMA_PROGRAM, provide_executable
from bdarma_ops.errors import FitError

# Failures are raised and diagnostics are gated here, so cmdstanpy's running commentary adds nothing.
cmdstanpy.utils.get_logger().setLevel(logging.CRITICAL)

# cmdstanpy makes this folder on import and removes it at exit, which Airflow's task processes skip. It
# only ever holds our starting values, so it is kept for just as long as a fit lasts.
_CMDSTANPY_FOLDER = Path(cmdstanpy._TMPDIR)
with suppress(OSError):
    _CMDSTANPY_FOLDER.rmdir()


@dataclass(frozen=True, eq=False)
class Chains:
    """`values` is `(chains, draws, parameters)`; the others are `(chains, draws)`."""

    values: NDArray[np.float64]
    log_density: NDArray[np.float64]
    divergent: NDArray[np.bool_]
    leapfrog_steps: NDArray[np.float64]


def run_nuts(
    data: Mapping[str, Any],
    inits: Sequence[Mapping[str, Any]] = (),
    program: Path = BDARMA_PROGRAM,
    sig_figs: int = 9,
    **options: Any,
) -> Chains:
    """Sample `program`, from one of `inits` per chain. `options` go to `CmdStanModel.sample`."""
    executable = provide_executable(program)
    cmdstanpy.set_cmdstan_path(str(provide_cmdstan()))
    model = cmdstanpy.CmdStanModel(exe_file=executable)
    with scratch_folder() as folder:
        cmdstanpy.write_stan_json(str(folder / "data.json"), data)
        for chain, values in enumerate(inits, start=1):
            cmdstanpy.write_stan_json(str(folder / f"init_{chain}.json"), values)
        outcome: Future[Chains] = Future()

        def sample() -> None:
            try:
                outcome.set_result(_sample(model, folder, len(inits), sig_figs=sig_figs, **options))
            except BaseException as error:
                outcome.set_exception(error)

        # cmdstanpy answers an interrupt by waiting for its chains. With it on another thread, a timeout
        # or Ctrl-C lands here instead, and leaving the scratch folder ends them.
        _CMDSTANPY_FOLDER.mkdir(mode=0o700, exist_ok=True)
        threading.Thread(target=sample, daemon=True).start()
        try:
            return outcome.result()
        except (RuntimeError, ValueError) as error:
            raise FitError(
                f"Stan stopped: {str(error).split('Command and output')[0].strip()[:600]}"
            ) from error
        finally:
            if not fits_running(other_than=folder):
                shutil.rmtree(_CMDSTANPY_FOLDER, ignore_errors=True)


def _sample(model: cmdstanpy.CmdStanModel, folder: Path, inits: int, **options: Any) -> Chains:
    if inits:
        options["inits"] = [str(folder / f"init_{chain + 1}.json") for chain in range(inits)]
    fit = model.sample(data=str(folder / "data.json"), output_dir=folder, show_progress=False, **options)
    draws = fit.draws().swapaxes(0, 1)
    column = fit.column_names.index
    return Chains(
        values=draws[..., [not name.endswith("__") for name in fit.column_names]],
        log_density=draws[..., column("lp__")],
        divergent=draws[..., column("divergent__")] > 0,
        leapfrog_steps=draws[..., column("n_leapfrog__")],
    )
