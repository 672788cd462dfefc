"""A fitted model as one pickle-free file: its specification, its training data and its draws."""

from dataclasses import asdict

import numpy as np

from bdarma_ops.model.definition.series import Covariates, Series
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.model.families import Posterior, family_of, make_problem
from bdarma_ops.model.fitting.diagnostics import Diagnostics
from bdarma_ops.store.formats import arrays_bytes, parse_arrays

OF_THE_SERIES = ("dates", "actual", "shares", "totals", "covariate_dates", "covariate_values")
ATTACHED = "attached_"


def posterior_bytes(posterior: Posterior, **about: object) -> bytes:
    """A value `about` it is JSON, or the bytes of a file that goes with it."""
    attached = {name: value for name, value in about.items() if isinstance(value, bytes)}
    series = posterior.problem.series
    arrays = {
        **{name: value for name, value in vars(posterior).items() if isinstance(value, np.ndarray)},
        **{ATTACHED + name: np.frombuffer(content, np.uint8) for name, content in attached.items()},
        "dates": series.dates,
        "actual": series.actual,
        "shares": series.shares,
        "totals": series.totals,
        "covariate_dates": series.covariates.dates,
        "covariate_values": series.covariates.values,
    }
    return arrays_bytes(
        {name: array for name, array in arrays.items() if array is not None},
        spec=posterior.problem.spec.model_dump(mode="json"),
        event_terms=posterior.problem.event_terms,
        buckets=series.buckets,
        cadence=series.cadence,
        censor=series.censor,
        edges=series.edges,
        covariates=series.covariates.names,
        diagnostics=posterior.diagnostics and asdict(posterior.diagnostics),
        about={name: value for name, value in about.items() if name not in attached},
    )


def parse_posterior(content: bytes, where: str) -> tuple[Posterior, dict]:
    """The posterior, and what its writer said `about` it."""
    arrays, metadata = parse_arrays(content, where)
    covariates = Covariates(arrays["covariate_dates"], tuple(metadata["covariates"]), arrays["covariate_values"])
    series = Series(
        arrays["dates"],
        tuple(metadata["buckets"]),
        arrays["actual"],
        arrays["shares"],
        metadata["cadence"],
        metadata["censor"],
        covariates,
        arrays.get("totals"),
        tuple(metadata["edges"]) if metadata.get("edges") else None,
    )
    problem = make_problem(ModelSpec.model_validate(metadata["spec"]), series, tuple(metadata["event_terms"]))
    diagnostics = metadata["diagnostics"] and Diagnostics(**metadata["diagnostics"])
    attached = {
        name.removeprefix(ATTACHED): arrays.pop(name).tobytes() for name in [*arrays] if name.startswith(ATTACHED)
    }
    fitted = {name: array for name, array in arrays.items() if name not in OF_THE_SERIES}
    return family_of(problem.spec).posterior(problem, diagnostics=diagnostics, **fitted), metadata["about"] | attached
