"""The exception tree."""

from neuroselect.runtime.errors import InputError, ModelFileError, NeuroselectError

__all__ = [
    "CancelledError",
    "InputError",
    "LimitError",
    "MissingExtraError",
    "ModelFileError",
    "NeuroselectError",
    "ServiceError",
    "StorageError",
]


class LimitError(InputError):
    """Input that is larger than a settable limit."""


class MissingExtraError(InputError):
    """Something was asked for that needs an optional extra. The message has the command that installs it."""


class StorageError(NeuroselectError):
    """Stored bytes could not be written, are missing, or no longer match their checksum."""


class CancelledError(NeuroselectError):
    """Work was stopped on request."""


class ServiceError(NeuroselectError):
    """The service refused a request, could not be reached, or failed at a job. `status` is its HTTP status, if any."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status
