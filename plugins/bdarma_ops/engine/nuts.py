"""Run NUTS through cmdstanpy, and leave nothing behind."""

import logging
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cmdstanpy
import numpy as np
from numpy.typing import NDArray
from pydantic_core import to_json

from bdarma_ops.engine.processes import scratch_folder
from bdarma_ops.engine.programs import BDARMA_PROGRAM, provide_executable
from bdarma_ops.errors import FitError

# Failures are raised and diagnostics are gated here, so cmdstanpy's running commentary adds nothing.
cmdstanpy.utils.get_logger().setLevel(logging.CRITICAL)


@dataclass(frozen=True, eq=False)
class Chains:
    """`values` is `(chains, draws, parameters)`; the others are `(chains, draws)`."""

    values: NDArray[np.float64]
    log_density: NDArray[np.float64]
    divergent: NDArray[np.bool_]
    leapfrog_steps: NDArray[np.float64]


def run_nuts(
    data: Mapping[str, Any],
    inits: Sequence[Mapping[str, Any]],
    program: Path = BDARMA_PROGRAM,
    cores: int = 1,
    **options: Any,
) -> Chains:
    """Run a chain from each of `inits`; Stan starts what one omits at random. `options` are cmdstanpy's."""
    options.setdefault("sig_figs", 9)
    executable = provide_executable(program)
    model = cmdstanpy.CmdStanModel(exe_file=executable)
    # cmdstanpy answers an interrupt by waiting for its chain. With it on other threads, a timeout or Ctrl-C
    # lands here instead, and leaving the scratch folder ends the chains before the pool waits for them.
    with ThreadPoolExecutor(cores) as pool, scratch_folder() as folder:
        write_json(folder / "data.json", data)
        try:
            chains = [pool.submit(_sample, model, folder, *chain, options) for chain in enumerate(inits, start=1)]
            fits = [chain.result() for chain in chains]
        except (RuntimeError, ValueError, FileNotFoundError) as error:
            raise FitError(f"Stan stopped: {str(error).split('Command and output')[0].strip()[:600]}") from error
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
    names, draws = fits[0][0], np.stack([draws for _, draws in fits])
    return Chains(
        values=draws[..., [not name.endswith("__") for name in names]],
        log_density=draws[..., names.index("lp__")],
        divergent=draws[..., names.index("divergent__")] > 0,
        leapfrog_steps=draws[..., names.index("n_leapfrog__")],
    )


def write_json(path: Path, values: Mapping[str, Any]) -> None:
    """As cmdstanpy's writer, which takes ten times as long over a large matrix."""
    path.write_bytes(to_json({name: np.asarray(value).tolist() for name, value in values.items()}))


def _sample(
    model: cmdstanpy.CmdStanModel, folder: Path, chain: int, init: Mapping[str, Any], options: dict[str, Any]
) -> tuple[tuple[str, ...], NDArray[np.float64]]:
    # One chain a call keeps every file in our folder: cmdstanpy copies a list of starts to its own.
    own = folder / str(chain)
    own.mkdir()
    write_json(own / "init.json", init)
    fit = model.sample(
        data=str(folder / "data.json"),
        inits=str(own / "init.json"),
        chains=1,
        chain_ids=[chain],
        output_dir=own,
        show_progress=False,
        **options,
    )
    return fit.column_names, fit.draws()[:, 0]
