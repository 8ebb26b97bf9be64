"""Find the itemsets that are both valuable and likely."""

from hupnu_spark._errors import HupnuError, InputError, TooManyItemsetsError
from hupnu_spark._version import __version__

__all__ = ["HupnuError", "InputError", "TooManyItemsetsError", "__version__"]
