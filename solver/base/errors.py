"""The errors that Isocover raises on purpose. Each message names the cause and the remedy."""

from .messages import brief

OUT_OF_MEMORY = "The computer ran out of memory. Choose a larger cell size, a smaller area, or fewer roads."


class IsocoverError(Exception):
    """Base of every error that is meant for the user to read."""

    @property
    def brief(self) -> str:
        """The message as the panel shows it."""
        return brief(self.args[0]) if self.args else ""


class InputError(IsocoverError):
    """A layer, a file or an option cannot be used as given."""


class InfeasibleError(IsocoverError):
    """The inputs are sound, but no placement answers the question."""


class MissingPackageError(IsocoverError):
    """A Python package that this run needs is not installed, or is too old."""


class CancelledError(IsocoverError):
    """The user stopped the run."""

    def __init__(self, message: str = "Cancelled. Nothing was written.") -> None:
        super().__init__(message)
