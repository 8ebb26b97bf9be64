"""One error for all the roles that a table's header leaves open, with options to try."""

from __future__ import annotations

from hupnu_spark._errors import TRY, InputError
from hupnu_spark._input.columns import proposals
from hupnu_spark._input.columns.roles import RoleChoice
from hupnu_spark._input.report import NoUtilitiesError, NoWindowError
from hupnu_spark._options.reading import flag


def refusal(choice: RoleChoice) -> InputError:
    sample, roles = choice.sample, choice.open
    missing = [role for role in ("transaction", "time", "item") if roles.get(role) == []]
    said, flags, times = [], [], list[int]()
    free = [i for i in choice.free if not any(i in found for found in roles.values())]
    if missing:
        said.append(
            f"no {' or '.join(missing)} column was recognised among {sample.listed()}. "
            f"Name {'it' if len(missing) == 1 else 'them'} with {' and '.join(map(flag, missing))}."
        )
    if "transaction" in missing:
        keys, times = proposals.key_columns(sample, free)
        flags += proposals.key_options(sample, keys, times)
        free = [i for i in free if i not in (*keys, *times)]
        if times:
            said.append("In a log, --window makes a transaction of the lines that are close in time.")
    if "item" in missing and (item := proposals.item_column(sample, free)) is not None:
        flags.append(proposals.option(sample, "item", item))
    for role, found in roles.items():
        if found:
            said.append(_either(choice, role, found))
            flags.append(proposals.option(sample, role, found[0]))
    if unpriced := roles.get("utility") == []:
        each = " with a value for each item of the lists" if choice.style else ""
        cause = f"no column of utilities{each} was recognised" + ("" if missing else f" among {sample.listed()}")
        brief = f"{cause}: give --utility-col, --unit-utility-col, --unit-utilities or --default-unit-utility."
        said.append(brief if said else str(NoUtilitiesError.because(cause, has_columns=True)))
        flags.append(proposals.utility_option(sample, [] if choice.style else free))
    given = {one.split()[0].replace("--window", "--transaction-col") for one in flags}
    complete = given >= set(map(flag, missing))
    text = " ".join([said[0], *(part[0].upper() + part[1:] for part in said[1:])])
    kind = NoWindowError if times else NoUtilitiesError if unpriced and len(roles) == 1 else InputError
    return kind(text + (TRY + " ".join(flags)) * complete)


def _either(choice: RoleChoice, role: str, found: list[int]) -> str:
    listed = choice.sample.listed(found)
    if role == "utility":
        return (
            f"utilities could come from {listed}. "
            "Choose with --utility-col, or with --unit-utility-col for a value per unit."
        )
    label = " --label-col shows another as its name." if role == "item" else ""
    return f"{listed} could each be the {role.replace('_', ' ')}. Choose with {flag(role)}.{label}"
