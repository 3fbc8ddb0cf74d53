"""The root of the exception tree, kept here so that the runtime's travelling copy has it too."""


class NeuroselectError(Exception):
    """Anything that neuroselect raises on purpose. The message names the cause and what to do."""


class InputError(NeuroselectError, ValueError):
    """A file, signal or request that cannot be used.

    `needs` names the options or request fields that would settle it, where there are any.
    """

    def __init__(self, message: str, needs: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.needs = needs


class ModelFileError(InputError):
    """A model file that is damaged, or that a newer release wrote."""
