"""Why a market has its months, but no forecast of its shares."""

from dataclasses import dataclass

from bdarma_ops.data.allocations import Note
from bdarma_ops.errors import BdarmaError, FitError, ForecastHeldError, InputError, NoModelError


@dataclass(frozen=True)
class MissingShares:
    """`code` and `reason` are those of the error that stood in the way."""

    code: str
    reason: str

    @classmethod
    def of(cls, error: BdarmaError) -> "MissingShares":
        return cls(NoModelError.code if isinstance(error, NoModelError) else error.code, str(error))

    @property
    def is_failure(self) -> bool:
        """A market that is too thin, too new or too regular for a model has nothing wrong with it."""
        return self.code != NoModelError.code

    @property
    def note(self) -> Note:
        message = f"There are no shares or amounts by lead time. The months come from the books alone. {self.reason}"
        return Note("missing_shares", 1, message, warning=self.is_failure)

    def error(self) -> BdarmaError:
        """To be raised once the months are out."""
        kind = {each.code: each for each in (FitError, ForecastHeldError)}.get(self.code, InputError)
        return kind(f"The months are out, but not the shares. {self.reason}", code=self.code)
