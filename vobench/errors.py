"""The error for input that the user can put right."""


class InputError(ValueError):
    """Its message names the cause and the remedy; the command line shows it with exit status 2."""
