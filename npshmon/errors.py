"""The two failures that a user sees as a message instead of a traceback."""


class InputError(Exception):
    """A wrong call, station file or history. The message gives the place and the fix. Exit status 2."""


class RunError(Exception):
    """Something outside failed while running. The message names it. Exit status 1."""
