"""The errors that bdarma-ops raises on purpose. Each message gives the cause and the remedy.

Messages are for people, and may be reworded. A program tells failures apart by their class, or their `code`.
"""


class BdarmaError(Exception):
    """A failure that is not the input's fault, such as a service being down. A retry may succeed."""

    code = "failed"

    def __init__(self, *args: object, code: str | None = None) -> None:
        super().__init__(*args)
        self.code = code or self.code


class InputError(BdarmaError):
    """Bad data or configuration. A retry cannot succeed, and the command line exits with 2."""

    code = "bad_input"


class NoModelError(InputError):
    """A market is too thin, too new or too regular for a model of its shares. Its months need none."""

    code = "no_model"


class FitError(BdarmaError):
    """The optimiser or the sampler did not give a result that can be trusted."""

    code = "fit_failed"


class ForecastHeldError(BdarmaError):
    """The gate held a forecast back. The last good one stays published."""

    code = "held"


class DamagedFileError(InputError):
    """A stored file is not what was written."""

    code = "damaged_file"


class UnfinishedSearchError(BdarmaError):
    """Candidates or stages of a search were cut short. Only running the search again can help."""

    code = "unfinished_search"


# Codes of bad input that a caller may treat apart.
UNKNOWN_MARKET, NO_MONTHS = "unknown_market", "no_months"
# An export that a confirmation would let in.
DOUBTED_EXPORT = "doubted_export"
