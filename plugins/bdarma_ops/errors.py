"""The errors that bdarma-ops raises on purpose. Each message gives the cause and the remedy."""


class BdarmaError(Exception):
    """A failure that is not the input's fault, such as a service being down. A retry may succeed."""


class InputError(BdarmaError):
    """Bad data or configuration. A retry cannot succeed, and the command line exits with 2."""


class FitError(BdarmaError):
    """The optimiser or the sampler did not give a result that can be trusted."""


class ForecastHeldError(BdarmaError):
    """The gate held a forecast back. The last good one stays published."""


class DamagedFileError(InputError):
    """A stored file is not what was written."""


class UnfinishedSearchError(BdarmaError):
    """Candidates or stages of a search were cut short. Only running the search again can help."""
