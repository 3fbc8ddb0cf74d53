"""The exception tree."""

from neuroselect.runtime.errors import InputError, ModelFileError, NeuroselectError

__all__ = [
    "CancelledError",
    "InputError",
    "LimitError",
    "MissingExtraError",
    "ModelFileError",
    "NeuroselectError",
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
