"""What the words of a header suggest, where it is none of the common names."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

_LINE = "line|item|product|article|artikel|sku|order|transaction|trans|txn|invoice|sales?|purchased?"
_SOLD = f"{_LINE}|items|ordered|sold|bought|billed|net|of|no|num|number|verkaufte?|bestell|vend[iu]\\w*|de"
_QUANTITY = "quantity|quantities|qty|qnty|units|pieces|pcs"
_FOREIGN_QUANTITY = (
    "menge|anzahl|stuckzahl|stuck|quantite|qte|cantidad|unidades|quantidade|qtde?|quantita|qta|aantal|antall?|ilosc"
    "|mnozstvi|mennyiseg|maara|adet|miktar|количество|колво|кількість|数量|個数|수량"
)
_PRICE = "price|preis|prix|precio|preco|prezzo|prijs|pris|cena|цена|単価|单价|단가"
_PER_UNIT = (
    "line|item|product|article|artikel|variant|sales?|unit|retail|selling|list|per|each|net"
    "|einzel|stuck|verkaufs|unitaire|unitario"
)
_NAMES = {
    "quantity": f"({_SOLD})*({_QUANTITY}|{_FOREIGN_QUANTITY})({_SOLD})*",
    "unit_utility": f"({_PER_UNIT})*({_PRICE})({_PER_UNIT})*",
    "item": "(line|variant)?(item|product|article|variant)(sku|id|code|name|title|desc|description)?",
}
_COST = (
    r"cost(s|o|e|os|es|price)?\b|\bcogs\b|kost|einkauf|\bek\b|\bcouts?\b|\bcustos?\b|inkoop|koszt|maliyet|achat"
    r"|(purchase|buy|buying|wholesale|supplier|supply) ?price|себестоим|закуп|成本|原価|仕入"
)
_DISCOUNT = (
    r"discount|\bdisc\b|rebate|markdown|coupon|rabat|nachlass|remise|descuento|desconto|sconto|korting|indirim"
    r"|скидк|折扣|割引|値引"
)
_PROFIT = (
    r"profit|util|margin|marge|\bgain|earning|contribution|gewinn|deckungsbeitrag|benefic|ganancia|lucro|winst|zysk"
    r"|прибыл|利益|利润"
)
_ID = r"\b(id|ids|no|nr|number|code|key|index|idx|tid|uuid|zip|timestamp|datetime|epoch|ts|zeitstempel)$|^unnamed\b"
_TIME = r"\b(date|time|day|dow|week|month|year|hour|minute|second|period|datum|zeit|fecha|hora|heure|jour)s?\b"
_SHOP = (
    r"\b(store|shop|branch|outlet|till|register|terminal|pos|restaurant|filiale|kasse|markt|magasin|caisse|tienda"
    r"|sucursal|caja|loja|negozio|winkel|sklep|магазин|касса)\b|店"
)
_STATUS = r"status|\b(state|type|event|estado|etat|statut|stato|situacao|статус)\b"
_UNDONE = (
    r"((is|was|order|line|item|amount|total) )?(cancell?ed|cancell?ation|refund(ed)?|void(ed)?|returned|storn(o|iert))"
    r"( (at|on|date|flag|amount|total))?"
)
_CURRENCY = r"currency|\b(ccy|curr|wahrung|waehrung|devise|moneda|moeda|valuta|валюта)\b"


def _plain(text: str) -> str:
    decomposed = unicodedata.normalize("NFKD", text)
    return unicodedata.normalize("NFC", "".join(c for c in decomposed if not unicodedata.combining(c)))


@lru_cache(1 << 14)
def words(name: str) -> str:
    """In lower case, without accents, with a space between words: `qtéVendue_2` is `qte vendue 2`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", _plain(name.rpartition("[].")[2]))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


def _joined(name: str) -> str:
    return words(re.sub(r"[(\[][^()\[\]]*[)\]]\s*$", "", name)).replace(" ", "")[:60]


def suggesting(role: str, names: Sequence[str]) -> list[int]:
    """The columns with a word for the role, and no word that changes its sense: `Qty Sold`, but not `Qty in Stock`."""
    return [i for i, name in enumerate(names) if role in _NAMES and re.fullmatch(_NAMES[role], _joined(name))]


def has_quantity(name: str) -> bool:
    return bool(re.search(f"{_QUANTITY}|{_FOREIGN_QUANTITY}", _joined(name)))


def has_cost(name: str) -> bool:
    return bool(re.search(_COST, words(name))) and not has_id(name) and not re.search("cent[er]|stelle", words(name))


def has_discount(name: str) -> bool:
    return bool(re.search(_DISCOUNT, words(name))) and not has_id(name) and not re.search("ed price", words(name))


def has_profit(name: str) -> bool:
    return bool(re.search(_PROFIT, words(name)))


def has_money(name: str) -> bool:
    money = re.search(rf"{_PRICE}|revenue|\b(tax|taxes|vat|sales|subtotal|total|shipping)\b", words(name))
    return bool(money) or has_cost(name) or has_discount(name) or has_profit(name)


def has_id(name: str) -> bool:
    return bool(re.search(_ID, words(name)))


def has_time(name: str) -> bool:
    return bool(re.search(_TIME, words(name)))


def has_shop(name: str) -> bool:
    return bool(re.search(_SHOP, words(name)))


def has_status(name: str) -> bool:
    return bool(re.search(_STATUS, words(name)))


def is_undone(name: str) -> bool:
    return bool(re.fullmatch(_UNDONE, words(name)))


def has_currency(name: str) -> bool:
    return bool(re.search(_CURRENCY, words(name)))


def has(name: str, pattern: str) -> bool:
    """Whether one of its words matches."""
    return bool(re.search(rf"\b({pattern})\b", words(name)))
