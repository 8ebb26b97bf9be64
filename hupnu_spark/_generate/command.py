"""One run of the generator: choose its source and its engine."""

from __future__ import annotations

from hupnu_spark._engines.reach import is_for_spark
from hupnu_spark._errors import InputError
from hupnu_spark._generate import local
from hupnu_spark._generate.baskets import Written
from hupnu_spark._generate.synthetic import Synthetic
from hupnu_spark._generate.values import Values
from hupnu_spark._options.generating import Generate


def generate(call: Generate) -> Written:
    source, values = _source(call), Values(call.seed, call.loss_share)
    needs_spark, paths = bool(call.master or call.conf), (call.fimi_file or "", call.output)
    if needs_spark and call.engine == "local":
        raise InputError("--master and --conf need Spark. Leave out --engine local.")
    if call.engine == "auto" and not needs_spark:
        needs_spark = any(path.startswith("file://") or is_for_spark(path) for path in paths)
    if not needs_spark and call.engine != "spark":
        return local.generate(source, values, call.output, overwrite=call.overwrite)

    from hupnu_spark._engines.spark.connection.session import session_for
    from hupnu_spark._generate import spark

    with session_for(master=call.master, conf={**spark.SETTINGS, **(call.conf or {})}) as session:
        return spark.generate(session, source, values, call.output, overwrite=call.overwrite)


def _source(call: Generate) -> str | Synthetic:
    if call.fimi_file is not None:
        for option in ("transactions", "items", "length"):
            if option in call.given:
                raise InputError(f"--{option} is for made-up transactions. Give either it or a FIMI file.")
        return call.fimi_file
    if call.transactions is None:
        raise InputError("Give a FIMI file, or --transactions to make some up.")
    if call.length > call.items:
        raise InputError(f"--length {call.length} is more than --items {call.items}.")
    return Synthetic(call.transactions, call.items, call.length, call.seed)
