"""A fitted model as one pickle-free file: its specification, its training data and its draws."""

from dataclasses import asdict, fields

import numpy as np

from bdarma_ops.model.diagnostics import Diagnostics
from bdarma_ops.model.families import Posterior, make_posterior, make_problem
from bdarma_ops.model.series import Covariates, Series
from bdarma_ops.model.spec import ModelSpec
from bdarma_ops.store.formats import arrays_bytes, parse_arrays

FITTED = ("theta", "states", "standard_errors", "covariance")
ATTACHED = "attached_"


def posterior_bytes(posterior: Posterior, **about: object) -> bytes:
    """A value `about` it is JSON, or the bytes of a file that goes with it."""
    attached = {name: value for name, value in about.items() if isinstance(value, bytes)}
    series = posterior.problem.series
    arrays = {
        **{field.name: getattr(posterior, field.name) for field in fields(posterior) if field.name in FITTED},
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
    fitted = {name: arrays[name] for name in FITTED if name in arrays}
    attached = {name.removeprefix(ATTACHED): arrays[name].tobytes() for name in arrays if name.startswith(ATTACHED)}
    return make_posterior(problem, diagnostics, **fitted), metadata["about"] | attached
