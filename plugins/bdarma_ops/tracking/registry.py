"""A market's registered model: its versions, its aliases and the record of promotions."""

import datetime as dt
import json
import tempfile
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from bdarma_ops.errors import InputError
from bdarma_ops.evaluation.promotion import CHALLENGER, CHAMPION
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.store.formats import parse_record
from bdarma_ops.support.naming import safe_name
from bdarma_ops.support.users import user_name
from bdarma_ops.tracking.client import DENIED, Client, TrackingError
from bdarma_ops.tracking.pyfunc import MODEL_FOLDER, SPECIFICATION_FILE
from bdarma_ops.tracking.runs import Run

PROMOTION_TAG = "promotion."
MAX_DESCRIPTION = 5000


@dataclass(frozen=True)
class Version:
    """`configured` is the key of the model in bdarma.yaml when the version was made.

    `evidence` holds the ranking and the backtest behind a version that selection registered.
    """

    number: str
    spec: ModelSpec
    buckets: tuple[str, ...]
    configured: str
    evidence: dict[str, Any]


@dataclass(frozen=True)
class Promotion:
    version: str
    previous: str | None
    reason: str
    by: str
    at: str
    rollback: bool = False


class Registry:
    """Whoever changes it holds the market's lock."""

    def __init__(self, client: Client, prefix: str, market: str) -> None:
        self._client, self._market = client, market
        self.name = f"{prefix}-{safe_name(market)}"

    def alias(self, alias: str) -> str | None:
        model = self._model()
        return str(model.aliases[alias]) if model and alias in model.aliases else None

    def champion(self) -> Version | None:
        return self.version(number) if (number := self.alias(CHAMPION)) else None

    def version(self, number: str) -> Version:
        runs = self.run_ids()
        if number not in runs:
            raise InputError(f"{self.name} has no version {number}. Its versions are {', '.join(runs) or 'none'}.")
        with tempfile.TemporaryDirectory(prefix="bdarma-artifacts-") as folder:
            name = f"{MODEL_FOLDER}/{SPECIFICATION_FILE}"
            content = Path(self._client.download_artifacts(runs[number], name, folder)).read_bytes()
        record = parse_record(content, f"{self.name} version {number}")
        return Version(
            number,
            ModelSpec.model_validate(record["spec"]),
            tuple(record["buckets"]),
            record["configured"],
            record["evidence"],
        )

    def run_ids(self) -> dict[str, str]:
        """The run behind each version."""
        versions = self._client.search_model_versions(f"name = '{self.name}'")
        return {str(v.version): v.run_id for v in sorted(versions, key=lambda v: int(v.version))}

    def url(self, number: str) -> str:
        return self._client.link(f"models/{self.name}/versions/{number}")

    def register(self, run: Run, card: str, tags: dict[str, str]) -> str:
        """The version for the run's model, created unless a retry finds it there."""
        if self._model() is None:
            self._create()
        if number := next((number for number, run_id in self.run_ids().items() if run_id == run.id), None):
            return number
        source = f"{run.artifact_uri}/{MODEL_FOLDER}"
        created = self._client.create_model_version(self.name, source, run.id, tags, description=card[:MAX_DESCRIPTION])
        return str(created.version)

    def nominate(self, number: str) -> None:
        self._client.set_registered_model_alias(self.name, CHALLENGER, number)

    def promote(self, number: str, reason: str, rollback: bool = False) -> None:
        self.record_moved_alias()
        if (previous := self.alias(CHAMPION)) != number:
            self._client.set_registered_model_alias(self.name, CHAMPION, number)
            self._record(number, previous, reason, user_name(), rollback)
        self._end_challenge(number)

    def record_moved_alias(self) -> None:
        """MLflow keeps no history of aliases, so a move made in its UI is recorded when it is first seen."""
        champion, history = self.alias(CHAMPION), self.promotions()
        recorded = history[-1].version if history else None
        if champion and champion != recorded:
            self._record(champion, recorded, "the alias was moved in MLflow", "unknown")
        if champion:
            self._end_challenge(champion)

    def previous_champion(self) -> str:
        """Each rollback goes one promotion further back."""
        self.record_moved_alias()
        champions: list[str] = []
        for promotion in self.promotions():
            champions = champions[:-1] if promotion.rollback else [*champions, promotion.version]
        if len(champions) < 2:
            raise InputError(f"{self.name} has had no earlier champion. Name a version with --version.")
        return champions[-2]

    def promotions(self) -> list[Promotion]:
        tags = model.tags if (model := self._model()) else {}
        return [Promotion(**json.loads(tags[key])) for key in sorted(tags) if key.startswith(PROMOTION_TAG)]

    def check(self) -> None:
        """Raise unless the model, if there is one, can be changed, which is tried by writing a tag again."""
        if self._model():
            self._client.set_registered_model_tag(self.name, "market", self._market)

    def _end_challenge(self, champion: str) -> None:
        if self.alias(CHALLENGER) == champion:
            self._client.delete_registered_model_alias(self.name, CHALLENGER)

    def _record(self, number: str, previous: str | None, reason: str, by: str, rollback: bool = False) -> None:
        now = dt.datetime.now(dt.UTC).isoformat(timespec="seconds")
        promotion = json.dumps(asdict(Promotion(number, previous, reason, by, now, rollback)))
        self._client.set_registered_model_tag(self.name, f"{PROMOTION_TAG}{len(self.promotions()) + 1:04d}", promotion)

    def _model(self) -> Any:
        try:
            return self._client.get_registered_model(self.name)
        except TrackingError as error:
            if error.code == "RESOURCE_DOES_NOT_EXIST":
                return None
            if error.code != DENIED:
                raise
        # A server that grants nothing by default answers alike for a model that is another's and for one that is not
        # there. Only creating it tells them apart.
        self._create()
        return self._client.get_registered_model(self.name)

    def _create(self) -> None:
        about = f"The daily run refits the version behind `{CHAMPION}`. Move that alias to promote or roll back."
        try:
            self._client.create_registered_model(self.name, {"market": self._market}, about)
        except TrackingError as error:
            if error.code != "RESOURCE_ALREADY_EXISTS":
                raise
