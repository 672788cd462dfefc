from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from bdarma_ops.engine import kernel, programs
from bdarma_ops.engine.nuts import run_nuts
from bdarma_ops.engine.processes import stop_chains
from bdarma_ops.errors import BdarmaError, FitError
from bdarma_ops.model.definition.spec import ModelSpec, Sampler
from bdarma_ops.model.families import make_problem
from bdarma_ops.model.fit import fit
from tests.projects import wait_for
from tests.series import small_series


@pytest.mark.parametrize("stop", [psutil.Process.kill, lambda _: stop_chains()], ids=["killed", "evicted"])
def test_a_fit_that_is_cut_short_can_be_retried_and_is_no_failure_of_the_model(stop):
    def chains():
        return [child for child in psutil.Process().children() if "method=sample" in child.cmdline()]

    with ThreadPoolExecutor(1) as pool:
        fitting = pool.submit(fit, make_problem(ModelSpec(), small_series()), Sampler(warmup=10**7, cores=1), 0)
        stop(wait_for(chains)[0])
        assert type(fitting.exception()) is BdarmaError


def test_stans_own_refusal_is_a_failure_of_the_model():
    with pytest.raises(FitError, match="Stan stopped"):
        run_nuts({"K": 0}, [{}], seed=1)


@pytest.mark.parametrize(("fault", "cause"), [("mode", "Permission denied"), ("library", "libstdc[+][+].so.0")])
def test_a_shipped_program_that_cannot_start_says_why_and_is_no_failure_of_the_model(
    tmp_path, monkeypatch, fault, cause
):
    built, shipped = programs.provide_executable().read_bytes(), tmp_path / "bdarma"
    shipped.write_bytes(built.replace(b"libstdc++.so.6", b"libstdc++.so.0") if fault == "library" else built)
    shipped.chmod(0o644 if fault == "mode" else 0o755)
    monkeypatch.setattr(programs, "BINARIES_DIR", tmp_path)
    with pytest.raises(BdarmaError, match=f"(?s)cannot start on this machine.*{cause}") as raised:
        run_nuts({}, [{}], seed=1)
    assert type(raised.value) is BdarmaError


def test_a_shipped_kernel_that_cannot_load_says_why(tmp_path, monkeypatch):
    (tmp_path / kernel.LIBRARY).write_bytes(b"cut short")
    monkeypatch.setattr(kernel, "BINARIES_DIR", tmp_path)
    with pytest.raises(BdarmaError, match=r"cannot load on this machine.*too short"):
        kernel._library.__wrapped__()
