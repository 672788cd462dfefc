"""Move the champion by hand."""

from bdarma_ops.config import Config
from bdarma_ops.errors import InputError
from bdarma_ops.evaluation.promotion import CHALLENGER
from bdarma_ops.store.datasets import stored_markets
from bdarma_ops.store.files import Files
from bdarma_ops.tracking.registry import Promotion
from bdarma_ops.workspace.market import Market


def choose_market(config: Config, name: str | None) -> str:
    """The market that was named, or the only one."""
    known = stored_markets(Files(config.lake))
    if not known:
        raise InputError("The lake has no market yet. Run `bdarma run` first.")
    if name in known or (name is None and len(known) == 1):
        return name or known[0]
    raise InputError(f"Give --market as one of {', '.join(known)}.")


def promote(config: Config, name: str, version: str | None, rollback: bool, reason: str) -> str:
    """Make the challenger, a given `version`, or with `rollback` the previous champion, the champion."""
    market = Market(config, name)
    registry = market.registry
    with market.lock("mlflow"):
        number = registry.previous_champion() if rollback else version or registry.alias(CHALLENGER)
        if number is None:
            raise InputError(
                f"{registry.name} has no challenger. Run `bdarma select`, or name a version with --version."
            )
        buckets, current = registry.version(number).buckets, market.datasets.current_key()
        if current and buckets != market.datasets.read(current).buckets:
            raise InputError(f"Version {number} was made for other buckets than the data has. Run `bdarma select`.")
        registry.promote(number, reason, rollback)
    return number


def history(config: Config, name: str) -> list[Promotion]:
    market = Market(config, name)
    with market.lock("mlflow"):
        market.registry.record_moved_alias()
        return market.registry.promotions()
