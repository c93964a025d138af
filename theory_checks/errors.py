"""The one error that means the user's input is at fault."""


class InputError(ValueError):
    """Bad usage or input. The command line prints the message alone and exits with 2."""
