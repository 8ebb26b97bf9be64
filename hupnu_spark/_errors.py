"""The errors that users are meant to read."""

TRY = "\nTry it with "
"""Begins the last line of a message, before options to add. The command line makes a whole command of them."""


class HupnuError(Exception):
    """A run could not be done. The message says why, and needs no stack trace."""

    __module__ = "hupnu_spark"

    def _render_traceback_(self) -> list[str]:
        """IPython shows this in place of the stack."""
        return [f"{type(self).__name__}: {self}"]


class InputError(HupnuError, ValueError):
    """The data or the options are wrong. The message names the place and the cause."""

    __module__ = "hupnu_spark"


class TooManyItemsetsError(InputError):
    """The search found more than `max_itemsets` itemsets, and was stopped."""

    __module__ = "hupnu_spark"
