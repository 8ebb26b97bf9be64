"""Which header names stand for which role."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from hupnu_spark._errors import InputError
from hupnu_spark._input.values.catalogue import offered
from hupnu_spark._options.reading import KEY_ROLES, ROLES, ReadOptions

_GROUPS = "transaction trans txn tx order invoice basket receipt ticket cart bill session"
_THINGS = "item product article stock sku"
LIST_NAMES = frozenset({"items", "itemset", "itemids", "itemlist", "products", "productids", "skus"})
_COMMON = {
    "transaction": {"tid", "transactions"}
    | {name + end for name in _GROUPS.split() for end in ("", "id", "no", "nr", "num", "number", "key")},
    "item": {"item", "product", "article", "sku", "upc", "ean", "barcode", *LIST_NAMES}
    | {name + end for name in _THINGS.split() for end in ("id", "no", "nr", "number", "code", "name", "key")},
    "quantity": {"qty", "quantities", "units", "unitssold", "quantitysold", "quantityordered", "orderquantity"}
    | {"orderqty", "itemquantity", "itemquantities", "internalutility"},
    "unit_utility": {"unitutilities", "unitprofit", "unitprofits", "profitperunit", "unitmargin", "externalutility"}
    | {"unitprice", "unitprices", "price", "prices", "priceperunit", "priceeach"},
    "utility": {"util", "utils", "utilities", "itemutility", "itemutilities", "profit", "profits", "lineprofit"},
    "probability": {"prob", "probs", "proba", "probabilities", "itemprobability", "itemprobabilities"}
    | {"existenceprobability", "existentialprobability"},
}
_HINTS_AT_PROBABILITY = re.compile("prob(?!lem|e)|confidence|likelihood|certain|chance|reliab")
_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]\s*$")


@lru_cache(1 << 14)
def key(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


@lru_cache(1 << 14)
def bare_key(name: str) -> str:
    """The same, also without a unit, as in `Profit (EUR)`, or the list that it is a field of, as in `lines[].qty`."""
    return key(_UNIT.sub("", name.rpartition("[].")[2]))


def named(wanted: str, names: Sequence[str]) -> list[int]:
    """The positions of the columns that a name given by the user fits best."""
    tests = (
        lambda name: name == wanted,
        lambda name: name.strip().casefold() == wanted.strip().casefold(),
        lambda name: key(wanted) and key(name) == key(wanted),
        lambda name: key(wanted) and bare_key(name) == key(wanted),
    )
    return next((found for test in tests if (found := [i for i, name in enumerate(names) if test(name)])), [])


def fitting(role: str, names: Sequence[str]) -> list[int]:
    """The positions of the columns with the role's own name or, if there is none, with a common name for it."""
    if role not in _COMMON:
        return []
    keys = [bare_key(name) for name in names]
    own = [i for i, name in enumerate(keys) if name == key(role)]
    return own or [i for i, name in enumerate(keys) if name in _COMMON[role]]


def names_for(role: str) -> list[str]:
    return [role, *sorted(_COMMON[role])]


def roles_in(cells: Sequence[str], options: ReadOptions) -> set[str]:
    """The roles that a row would fill if it were the header."""
    wanted = {role: options.columns(role) for role in ROLES}
    if not any(wanted.values()) and not any(map(str.isalpha, "".join(cells))):
        return set()
    return {role for role in ROLES if (named(wanted[role][0], cells) if wanted[role] else fitting(role, cells))}


def asked_roles(options: ReadOptions) -> list[str]:
    """The roles whose column the user named, and which the input itself must therefore have."""
    return [role for role in ROLES if options.uses(role) and role not in offered(options)]


def asks_for_lines(options: ReadOptions) -> bool:
    """Whether a column is named that a table with its items spread over columns cannot have."""
    return bool(set(asked_roles(options)) - set(KEY_ROLES))


def hints_at_probability(name: str) -> bool:
    return key(name) in ("p", "pr", "pro", "conf") or bool(_HINTS_AT_PROBABILITY.search(key(name)))


def refuse_folder_roles(path: str, keys: Sequence[str], options: ReadOptions) -> None:
    """A quantity or probability that is only in a folder's name must not silently become 1."""
    if roles := sorted(roles_in(keys, options) & {"quantity", "probability"}):
        raise InputError(f"{path}: the {roles[0]} is in a folder's name, which is read only for Parquet files.")
