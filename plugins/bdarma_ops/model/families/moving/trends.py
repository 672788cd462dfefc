"""Learn how much trend each bucket has: the prior of its slope, and of the changes in that slope.

Day by day, any wandering level or season that was seen once looks like a sure trend. So the evidence is taken from
four-week means, where a steady move has to explain them better than a passing one, a season and noise of any size.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import logit, logsumexp, softmax

from bdarma_ops.model.definition.design import YEAR_DAYS
from bdarma_ops.model.definition.series import Floats, Mask, Series

BEND_PREFIX, MOVE_PREFIX = "trend since ", "lasting move of "
BLOCK_DAYS, FEWEST_BLOCKS = 28, 4
BEND_AGES, MIN_DAYS_BEFORE_BEND = (730, 365), 180
# The sds, for a year, that a slope and a bend may have. The first of each is a steady bucket's.
SLOPE_SDS, BEND_SDS = (0.05, 0.15, 0.5, 1.5), (0.01, 0.15, 0.5, 1.5)
# The part of its buckets that move, in a steady, a mixed and a migrating market, and how common those markets are.
MOVING_PARTS, MARKETS = np.array([0.05, 0.3, 0.9]), np.array([0.7, 0.2, 0.1])
GENTLE = 0.25
BENDS = 0.3  # the part of moves whose slope changes
# What else may move a four-week mean: noise, and in units of that, a level that wanders and a season.
NOISES, WALKS, SEASONS = np.geomspace(0.001, 2, 24), np.geomspace(0.3, 30, 5), np.geomspace(0.3, 30, 5)
FADES = (0.25, 1.4)  # in years, as the slow and the level state do
HARMONICS = np.arange(1, 7)
FLAT = 1e3

_SDS = np.array(list(product(SLOPE_SDS, BEND_SDS)))


@dataclass(frozen=True, eq=False)
class Trends:
    """By bucket: the prior `slope` and its sd, and the sd of a bend.

    `found` names the buckets that more likely move than not, and the dates from which a slope may differ.
    """

    slope: Floats
    slope_sd: Floats
    bend_sd: Floats
    found: tuple[str, ...]


def learn_trends(series: Series, counted: Mask, known: Floats, least_chances: Floats) -> Trends:
    """From the `counted` cells. `known`, `(days, terms)`, holds what else moves the mix for long, such as a shift.

    `least_chances` is each bucket's prior chance of a move, even in a steady market.
    """
    age = (series.dates[-1] - series.dates).astype(int)
    bend_ages = [each for each in BEND_AGES if age[0] >= each + MIN_DAYS_BEFORE_BEND]
    lines = -np.minimum(age[:, None], [age[0], *bend_ages]) / YEAR_DAYS
    evidence, slopes = np.stack(
        [
            _weigh(age[days] // BLOCK_DAYS, series.actual[days, bucket], lines[days], known[days])
            for bucket, days in enumerate(counted.T)
        ],
        axis=1,
    )
    # Axes: the kind of market, the bucket, and the pair of sds.
    is_bent = _SDS[:, 1] > BEND_SDS[0]
    moves = np.where(is_bent, BENDS / is_bent.sum(), (1 - BENDS) / ((~is_bent).sum() - 1))
    parts = np.maximum(least_chances, MOVING_PARTS[:, None])[..., None]
    joint = evidence + np.log(np.where(np.arange(len(_SDS)) == 0, 1 - parts, parts * moves))
    # Shares sum to 1, so they hold one bucket's evidence less than it seems.
    markets = softmax(np.log(MARKETS) + logsumexp(joint, axis=2).sum(axis=1) * (1 - 1 / len(evidence)))
    chances = np.tensordot(markets, softmax(joint, axis=2), 1)
    found = [MOVE_PREFIX + name for name, steady in zip(series.buckets, chances[:, 0], strict=True) if steady < 0.5]
    if (chances @ is_bent).max() > 0.5:
        found += [f"{BEND_PREFIX}{series.dates[-1] - each}" for each in bend_ages]
    # A steep or bent move needs no prior mean, and its slope over all days may be far from today's.
    is_gentle = ~is_bent & np.isin(_SDS[:, 0], SLOPE_SDS[1:3])
    slope_sd, bend_sd = np.exp(chances @ np.log(_SDS)).T
    return Trends(((chances * slopes) @ is_gentle).clip(-GENTLE, GENTLE), slope_sd, bend_sd, tuple(found))


def bend(name: str, first: np.datetime64, years: Floats) -> Floats:
    """The term's values, at `years` since the `first` day of the history."""
    return np.maximum(years, (np.datetime64(name.removeprefix(BEND_PREFIX)) - first).astype(int) / YEAR_DAYS)


def _weigh(blocks: np.ndarray, shares: Floats, lines: Floats, known: Floats) -> Floats:
    """By pair of sds, the log marginal likelihood of one bucket's four-week means, and its log share's slope."""
    averages = (blocks == np.unique(blocks)[:, None]).astype(float)
    counts = averages.sum(axis=1)
    averages = (averages / counts[:, None])[counts >= counts.max(initial=0) / 2]
    if len(averages) < FEWEST_BLOCKS or not shares.any():
        return np.zeros((2, len(_SDS)))
    means, lines = averages @ shares, averages @ lines
    floor = means[means > 0].min(initial=1) / 2
    logits, years = logit(means.clip(floor, 1 - 1e-9)), lines[:, 0]

    levels = np.c_[np.ones(len(years)), averages @ known]
    apart = np.abs(np.subtract.outer(years, years))
    season = np.cos(2 * np.pi * apart[..., None] * HARMONICS) @ HARMONICS**-3.0
    others = np.array([w**2 * np.exp(-apart / fade) + s**2 * season for fade, w, s in product(FADES, WALKS, SEASONS)])
    others += np.eye(len(years)) + FLAT**2 * levels @ levels.T
    columns = np.c_[lines, logits - logits.mean()]
    # Axes: the pair of sds, the noise, and the walk with the season. The lines enter by Woodbury's identity.
    squares = columns.T @ np.linalg.solve(others, columns) / NOISES[:, None, None, None] ** 2
    sds = _SDS[:, None, None, np.minimum(np.arange(lines.shape[1]), 1)]
    information = np.eye(lines.shape[1]) + squares[..., :-1, :-1] * sds[..., None] * sds[..., None, :]
    pull = squares[..., -1, :-1] * sds
    fitted = np.linalg.solve(information, pull[..., None])[..., 0]
    misfit = squares[..., -1, -1] - (pull * fitted).sum(axis=-1)
    spread = np.linalg.slogdet(information)[1] + np.linalg.slogdet(others)[1]
    spread += 2 * (len(years) - np.linalg.matrix_rank(levels)) * np.log(NOISES)[:, None]
    logs = -(misfit + spread) / 2
    slopes = (softmax(logs, axis=(1, 2)) * (sds * fitted)[..., 0]).sum(axis=(1, 2))
    return np.array([logsumexp(logs, axis=(1, 2)), slopes * (1 - means.mean())])
