"""What a model is: its orders, terms and priors."""

import datetime as dt
import hashlib
from typing import Annotated, Any, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_serializer, model_validator

from bdarma_ops.support.settings import Settings

Preset = Literal["default", "shrunk", "normal_full", "normal_nearest_neighbor", "normal_diagonal", "horseshoe_full"]
Order = Annotated[int, Field(ge=0)]
Window = Annotated[int, Field(ge=0, le=30)]


class Normal(Settings):
    mean: float = 0.0
    sd: PositiveFloat


class TermPriors(Settings):
    """Priors of the regression coefficients. The trend's is per day, as in the paper.

    Yearly pair k has sd `yearly.sd / k ** fourier_decay`.
    """

    intercept: Normal = Normal(sd=2)
    trend: Normal = Normal(sd=0.1)
    weekly: Normal = Normal(sd=1)
    yearly: Normal = Normal(sd=1)
    fourier_decay: NonNegativeFloat = 0.0
    event: Normal = Normal(sd=0.5)
    covariate: Normal = Normal(sd=1)


class LagPriors(Settings):
    """Priors of the AR or MA matrices. The means hold for lag 1; later lags have mean 0.

    A cell whose buckets are d apart has sd `sd / (1 + d) ** distance_decay`, unless it is on the
    diagonal and `diagonal_sd` is set.
    """

    diagonal_mean: float = 0.0
    neighbor_mean: float = 0.0
    diagonal_sd: PositiveFloat | None = None
    sd: PositiveFloat = 0.5
    distance_decay: NonNegativeFloat = 0.0


class Priors(Settings):
    """`shrinkage` multiplies prior sds by half-Cauchy scales that are learnt from the data.

    With "horseshoe", each coordinate of the mean, and the precision, has one scale, and `horseshoe_tau`
    replaces the regression priors. With "adaptive", the weekly, yearly and event terms of the mean
    and of the precision each have one.

    With `intercepts_from_history`, the prior of each of the mean's intercepts has the mean and sd of its
    coordinate. A vaguer one rewards a unit root in A, under which any intercept fits.
    """

    mean: TermPriors = TermPriors()
    precision: TermPriors = TermPriors()
    ar: LagPriors = LagPriors(diagonal_mean=0.4, neighbor_mean=0.1)
    ma: LagPriors = LagPriors()
    shrinkage: Literal["none", "horseshoe", "adaptive"] = "none"
    horseshoe_tau: PositiveFloat = 1.0
    intercepts_from_history: bool = False


class Holidays(Settings):
    country: str
    subdivision: str | None = None
    days_before: Window = 0
    days_after: Window = 0


class Event(Settings):
    """The user's own dates, past and future, with one effect for the dates and their windows."""

    name: str
    dates: tuple[dt.date, ...] = Field(min_length=1)
    days_before: Window = 0
    days_after: Window = 0


class States(Settings):
    """The moving-states model. Its paths are pooled from fits to all days and to the last of each of `windows`.

    Up to `recurring_dates` dates that stand out alike every year get an effect of their own. With `find_step`, so
    does a sudden and lasting step in the last year. `trend_sd` is the prior of a logit's slope, for a year; unset,
    each bucket's is learnt. With `skip_outages`, past stretches with far less than the usual amount are left out.
    """

    windows: tuple[Annotated[int, Field(ge=56)], ...] = Field((760, 400), max_length=4)
    recurring_dates: int = Field(16, ge=0, le=50)
    find_step: bool = True
    trend_sd: float | None = Field(None, gt=0, le=1)
    skip_outages: bool = True

    @model_serializer(mode="wrap")
    def _as_earlier_formats_wrote_it(self, dump: Any) -> dict[str, Any]:
        return {key: value for key, value in dump(self).items() if (key, value) != ("skip_outages", True)}


_SHRUNK_TERMS = {
    "intercept": {"sd": 5},
    "trend": {"sd": 0.00015},  # about 5% a year
    "weekly": {"sd": 0.5},
    "yearly": {"sd": 0.5},
    "fourier_decay": 1,
    "event": {"sd": 0.25},
}
_SHRUNK_LAGS = {"neighbor_mean": 0, "diagonal_sd": 0.1, "sd": 0.06, "distance_decay": 1}
PRESETS: dict[Preset, dict[str, Any]] = {
    "normal_full": {"structure": "full"},
    "normal_nearest_neighbor": {"structure": "nearest_neighbor"},
    "normal_diagonal": {"structure": "diagonal"},
    "horseshoe_full": {
        "structure": "full",
        "priors": {"shrinkage": "horseshoe", "ar": {"diagonal_mean": 0, "neighbor_mean": 0}},
    },
    "shrunk": {
        "trend": "damped",
        "priors": {
            "shrinkage": "adaptive",
            "intercepts_from_history": True,
            "mean": _SHRUNK_TERMS,
            # A holiday's own mean can fit its few days exactly, which would pass for high precision.
            "precision": _SHRUNK_TERMS | {"event": {"sd": 0.1}},
            "ar": _SHRUNK_LAGS,
            "ma": _SHRUNK_LAGS,
        },
    },
}
PRESETS["default"] = PRESETS["shrunk"]
ARMA_KEYS = frozenset({"method", "p", "q", "innovations", "ar_on", "link", "reference", "structure", "priors"})


class ModelSpec(Settings):
    """A preset, and whatever is set on top of it. A field left as None is chosen from the history.

    The default preset has `states`, unless one of the `ARMA_KEYS` is set: then it stands for the preset "shrunk".
    """

    preset: Preset = "default"
    method: Literal["bdarma", "darma", "tvarma"] = "bdarma"
    p: Order = 1
    q: Order = 0
    innovations: Literal["raw", "centred"] = "raw"
    ar_on: Literal["deviations", "levels"] = "deviations"
    link: Literal["alr", "clr", "ilr"] = "alr"
    reference: str | None = None
    structure: Literal["full", "nearest_neighbor", "diagonal"] | None = None
    trend: Literal["linear", "damped", "none"] | None = None
    trend_half_life_days: PositiveFloat = 730.0
    weekly_pairs: Annotated[int, Field(ge=0, le=3)] | None = None
    yearly_pairs: Annotated[int, Field(ge=0, le=50)] | None = None
    holidays: Holidays | None = None
    events: tuple[Event, ...] = ()
    shifts: tuple[dt.date, ...] = ()
    mean_covariates: tuple[str, ...] = ()
    precision_covariates: tuple[str, ...] = ()
    precision_terms: Literal["all", "intercept"] = "all"
    priors: Priors = Priors()
    states: States | None = None

    @model_validator(mode="before")
    @classmethod
    def _start_from_preset(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        preset = given.get("preset", "default")
        known = isinstance(preset, str) and preset in PRESETS
        states = given.get("states") or {}
        if preset == "default" and all(given.get(key) is None for key in ARMA_KEYS):
            return {"trend": "damped"} | given | {"states": states}
        if States.model_validate(states) != States():
            raise ValueError(f"states needs the default preset, and none of {', '.join(sorted(ARMA_KEYS))}")
        start = overlay({"priors": Priors().model_dump()}, PRESETS[preset] if known else {})
        return _changed(start, given) | {"states": None}

    @model_serializer(mode="wrap")
    def _only_its_familys_keys(self, dump: Any) -> dict[str, Any]:
        """So that a dump reads back as the same model."""
        foreign = ARMA_KEYS if self.states else {"states"}
        return {key: value for key, value in dump(self).items() if key not in foreign}

    @model_validator(mode="after")
    def _names_are_distinct(self) -> Self:
        events, shifts = [event.name for event in self.events], [str(day) for day in self.shifts]
        for names in (events, shifts, self.mean_covariates, self.precision_covariates):
            if len(set(names)) < len(names):
                raise ValueError(f"a name is listed twice in {list(names)}")
        return self

    def with_(self, **changes: Any) -> "ModelSpec":
        """A validated copy with `changes` on top. A new preset replaces all that presets decide."""
        return ModelSpec.model_validate(self.keys_with(changes))

    def keys_with(self, changes: dict[str, Any]) -> dict[str, Any]:
        current = self.model_dump()
        if "preset" in changes:
            dropped = {"states", *(key for preset in PRESETS.values() for key in preset)}
            dropped |= {key for key in ARMA_KEYS if getattr(self, key) == ModelSpec.model_fields[key].default}
            current = {key: value for key, value in current.items() if key not in dropped}
        elif any(changes.get(key) is not None for key in ARMA_KEYS):
            current.pop("states", None)
        return _changed(current, changes)

    @property
    def covariates(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.mean_covariates + self.precision_covariates))

    @property
    def key(self) -> str:
        """Equal for specifications that define the same model, whichever preset they started from."""
        text = self.model_dump_json(exclude={"preset"}, exclude_defaults=True)
        return hashlib.sha256(text.encode()).hexdigest()[:12]

    @property
    def label(self) -> str:
        pairs = "" if self.yearly_pairs is None else f", {self.yearly_pairs} yearly pairs"
        if self.states:
            return f"Moving states{pairs}" + (f", trend sd {sd:g}" if (sd := self.states.trend_sd) else "")
        name = {"bdarma": "B-DARMA", "darma": "DARMA", "tvarma": "tVARMA"}[self.method]
        preset = f" {self.preset}".replace("default", "shrunk") if self.method == "bdarma" else ""
        return f"{name}({self.p},{self.q}){preset}{pairs}"


def overlay(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """`base` with `changes` on top, merging nested mappings."""
    return base | {
        key: overlay(base[key], value) if isinstance(value, dict) and isinstance(base.get(key), dict) else value
        for key, value in changes.items()
    }


def _changed(spec: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Setting the prior of the mean's intercepts puts it in place of the one from the history."""
    match changes:
        case {"priors": {"mean": {"intercept": _}}}:
            spec = overlay(spec, {"priors": {"intercepts_from_history": False}})
    return overlay(spec, changes)


class Sampler(Settings):
    """How hard NUTS works, and what it must achieve. `max_rhat` follows the draw count unless set.

    Unless `target_acceptance` is set, a posterior that is nearly Gaussian gets short trajectories. Unless `draws` is
    set, the default model first tries whether fewer pass the gate.
    """

    chains: int = Field(4, ge=2, le=64)
    draws: int = Field(500, ge=50, le=100_000)
    warmup: int = Field(75, ge=20)
    target_acceptance: float | None = Field(None, gt=0, lt=1)
    cores: int | None = Field(None, ge=1)
    max_rhat: float | None = Field(None, gt=1)
    min_ess: PositiveFloat = 100.0
    max_divergent_share: float = Field(0.005, ge=0, le=1)

    @property
    def has_own_draws(self) -> bool:
        return "draws" in self.model_fields_set

    @model_serializer(mode="wrap")
    def _draws_stay_unset(self, dump: Any) -> dict[str, Any]:
        return {key: value for key, value in dump(self).items() if key != "draws" or self.has_own_draws}
