"""Cells that hold something other than one name or number: a yes or a no, a list, or a spreadsheet's error."""

from __future__ import annotations

import json
import re
import unicodedata
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hupnu_spark._core.data.vectors import from_mask, lists_of, matches, split_words, texts, trimmed

NULLS = frozenset({"na", "n/a", "nan", "null", "none", "<na>"})
YES = frozenset("true t yes y x on ✓ ✔ wahr vrai verdadero verdadeiro vero waar ja oui si sí sim да истина".split())  # noqa: SIM905
NO = NULLS | {"", *"false f no n off ? - falsch faux falso onwaar nein nee non não нет ложь".split()}  # noqa: SIM905
SPREADSHEET_ERROR = (
    r"^(#(N/[ABD]|NV|Н/Д|####*|[¡¿]?(DIV/0|VALUE|REF|NAME|NUM|NULL|SPILL|CALC|ERROR|WERT|BEZUG|ZAHL|VALEUR|NOM"
    r"|NOMBRE|NOME|VALORE?|RIF|WAARDE|ДЕЛ/0|ЗНАЧ|ССЫЛКА|ИМЯ)[!?])|Err:5\d\d)$"
)
TOTAL = (
    r"(?i)^((grand|sub|order)[ -]?)?(totals?|totale|totaal|totalt|total g[eé]n[eé]ral|sum|summe|suma|somme|gesamt\w*"
    r"|razem|итого|всего|合計|合计|总计)\s*:?$|\stotal$"
)
UNDONE = (
    r"(?i)((order|fully|partially|partly|wc)[ _-]|\w+ - )?"
    r"(cancell?(ed|ation)?|refund(ed)?|void(ed)?|return(ed)?|charge ?back|reversed|declined"
    r"|storn(o|iert)|retoure|erstattet|annul(é|ée|ado|ada|lato)|anulad[oa]|cancelad[oa]|rembours[ée]+|devoluci[oó]n"
    r"|geannuleerd|отмен[её]н\w*|возврат|[iİ]ptal)([ _-](by|to)[ _-].*)?"
)

_BRACKETED = r"(?s)^(?:frozenset\(|array\()?(?:\[(.*)\]|\{(.*)\})\)?$|^\((.*)\)$|^(?:frozen)?set\(\)$"
_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.|"")*\""""
_ELEMENTS = {",": re.compile(rf"(?s){_QUOTED}|[^,\s][^,]*"), None: re.compile(rf"(?s){_QUOTED}|[^,\s]+")}
_NUMPY_SCALAR = rf"np\.\w+\(({_QUOTED}|[^()]*)\)"
_ESCAPE = re.compile(r"(?s)(?:\\u[0-9a-fA-F]{4})+|\\x[0-9a-fA-F]{2}|\\.")


@lru_cache(4096)
def rough_number(cell: str) -> float | None:
    """About what a cell says, under either decimal mark. It serves to judge a column, never to read one."""
    bare = "".join(c for c in cell if c not in " \u00a0\u202f'%()" and unicodedata.category(c) != "Sc")
    if "," in bare and "." in bare:
        bare = bare.replace(min(".,", key=bare.rfind), "")
    if not re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", bare):
        return None
    return float(bare.replace(",", ".")) / (100 if "%" in cell else 1)


@lru_cache(4096)
def rough_amount(cell: str) -> float | None:
    """The same, with a yes as 1 and a no as 0."""
    word = cell.casefold()
    return 1.0 if word in YES else 0.0 if word in NO else rough_number(cell)


def is_bracketed(cell: str) -> bool:
    return bool(re.match(_BRACKETED, cell))


def split_literals(column: pa.Array, separator: str | None) -> pa.Array:
    """Lists as Python, JSON, R and SQL print them. With no separator, commas and spaces both separate.

    A cell that is cut short, with no closing bracket or with NumPy's `...`, becomes null.
    """
    column = trimmed(column)
    cut = matches(column, r"^[\[{][^\]}]*$|\s\.\.\.[\s,]")
    inner = pc.replace_substring_regex(column, _BRACKETED, r"\1\2\3")
    inner = pc.replace_substring_regex(inner, _NUMPY_SCALAR, r"\1")
    inner = pc.if_else(from_mask(cut), pa.nulls(len(inner), pa.string()), inner)
    if not matches(inner, r"""['"]|\b(nan|NaN|None|null|NULL)\b""").any():
        return split_words(inner if separator else pc.replace_substring(inner, ",", " "), separator)
    rows = [_elements(cell or "", separator) for cell in inner.to_pylist()]
    lists = lists_of(texts([element for row in rows for element in row]), np.array([*map(len, rows)], np.int32))
    return pa.ListArray.from_arrays(lists.offsets, lists.values, mask=inner.is_null())


def _elements(cell: str, separator: str | None) -> list[str]:
    found = (element.strip() for element in _ELEMENTS[separator].findall(cell))
    return [_unquoted(element) for element in found if element not in ("nan", "NaN", "None", "null", "NULL")]


def _unquoted(element: str) -> str:
    if len(element) < 2 or element[0] not in "'\"" or element[-1] != element[0]:
        return element
    return _ESCAPE.sub(_unescaped, element[1:-1])


def _unescaped(escape: re.Match[str]) -> str:
    written = escape[0].replace("\\x", "\\u00")
    return str(json.loads(f'"{written}"')) if len(escape[0]) > 2 or written[1] in "nrtbf" else escape[0][1]
