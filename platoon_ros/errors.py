"""The one exception that stands for bad input."""


class InputError(ValueError):
    """Bad input. The message names the file, the key or line, and the mend."""
