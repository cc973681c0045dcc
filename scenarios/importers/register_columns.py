"""Which column of an asset register is which, by its header and its cells."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date

from wearsim.scenarios import asset_headers as headers
from wearsim.scenarios.records.register import register_layout
from wearsim.scenarios.tables import LABEL, Layout, Names, Table, units
from wearsim.scenarios.tables.contents import NO_DATE, is_date_by, mostly, number_in, sample
from wearsim.scenarios.tables.glossary import in_english, saying, says
from wearsim.scenarios.tables.layout import split_unit
from wearsim.support import limits
from wearsim.support.errors import listing, refusal, warn

Roles = dict[str, str]  # by role: its column in the table

MEANINGS = {
    "id": "the asset",
    "type": "its type",
    "installed": "the date of installation",
    "age": "its age",
    "meter": "its use since new",
    "usage": "its use in a year",
    "life": "its expected life",
    "size": "the cost of replacing it",
    "failure_cost": "the cost of a failure",
    "downtime_cost": "the cost of an hour down",
    "repair_hours": "the time to repair it",
    "count": "how many the row stands for",
    "group": "its site",
    "status": "whether it is in service",
}
_ASSET = "asset|equip\\w*|unit|vehicle|pipe|fleet|plant|frota|structure|bridge"
_NUMBER = "id|no|n|number|code|tag|ref|reference"
_OF = "(?: of)?"
_MONEY = r"\b(cost|value|price)\b"
_KIND = "type|class|classification|category|family|kind"
_USE = r"\b(kms?|miles|mileage|h|hours|cycles)\b"
# Patterns are for a header in English, without its unit. The first that fits is preferred.
_PATTERNS = {
    "id": (
        f"^(({_ASSET}|tag) ?({_NUMBER})|({_NUMBER}){_OF} ({_ASSET}|tag)|tag)$",
        f"^({_ASSET})$",
        f"^(id|code|identifier|identificacao|functional location|serial( ({_NUMBER}))?)$",
        "^(?!.*(order|wo|site|station|type|class|parent))\\w+ id$",
        f"^((({_ASSET}) )?name|item|{_NUMBER})$",
    ),
    "type": (
        f"^(({_ASSET}) ?({_KIND})|({_KIND}){_OF} ({_ASSET})|{_KIND})$",
        f"^(?!.*(order|work|wo|critic|risk|risco|site|fuel|press|volt|tensao)).*\\b({_KIND})\\b",
        f"^({_ASSET}|component|part|({_ASSET}) group|grupo)$",
        "^(model|make (and )?model|material)$",
    ),
    "failure_cost": (rf"^(?=.*{_MONEY}).*\b(failure|breakdown|corrective|consequence)",),
    "downtime_cost": (rf"^(?=.*{_MONEY}).*\bdowntime",),
    "size": (
        rf"^(?=.*{_MONEY}).*\b(replace\w*|renewal|new)\b|^(crv|rav|meav?)\b",
        rf"^(?=.*{_MONEY}).*\b(purchase|acquisition|original|capital)\b",
        rf"^(({_ASSET}) )?{_MONEY}( unitario| of ({_ASSET}))?( value)?$",
    ),
    "repair_hours": (r"^mttr|^repair( time| hours| duration)?$|^time( medio)? of repair",),
    "life": (r"^(?!.*(remain|resid|rest|remanesc|\bend\b)).*\b(life|lifespan|lifetime)\b|^scale$",),
    "count": ("^(count|quantity|qty)$",),
    "group": (
        r"^(\w+ )?(site|station|substation)( (name|id|code))?$",
        "^((functional )?location|facility|plant|local|local of instalacao|planta|unidade operacional)$",
    ),
    "status": (f"^(({_ASSET}|lifecycle) )?(status|state)$",),
}
_USAGE = rf"{_USE}.*\b(year|yr|month|week|day|an|mes|dia|an+ual)\b|\b(an+ual|yearly)\b.*{_USE}|^(usage|uso)\b"
_OTHER_DATE = (
    r"last|next|due|insp|warrant|maint|updat|creat|edit|fail|garantia|end|remov|retir"
    r"|replac|break|report|review|survey|expir|modif"
)
_ORDERS = r"\b(work ?order|order|notification|failure date|date of failure)\b"
_NO_LOSS = "value|price|purchase|acquisition|replac|book"
_DESCRIPTION = r"^(\w+ )?(description|designation|name)\b"
DISTINCT = 0.6  # the least share of ids that differ
_LOOKED_FOR = (
    "A register has a row for each asset, with an id (Asset No, Tag, Código) and, if known, a type (Class, "
    "Tipo), an age or a date of installation, and a replacement cost. "
    'Name yours with --column "Your header=id".'
)


def any_register() -> Layout:
    """Its names serve only to find the header. The roles are given by `find_roles`."""
    known = register_layout({}, None)
    aliases = {"id": known.aliases["id"], "installed": known.aliases["installed"], "type": _KIND.split("|")}
    wordings = {role: known.wordings[role] for role in ("id", "installed")} | {
        "type": saying(_PATTERNS["type"][0])
    }
    return Layout(
        (), tuple(aliases), aliases=aliases, wordings=wordings, sheet="assets", warns_of_near_headers=False
    )


def by_own_headers(table: Table) -> Table:
    """The table with no column under a name of ours."""
    names = {
        column: table.header(column) if column in ("id", "installed", "type") else column
        for column in table.columns
    }
    return replace(
        table,
        columns={names[column]: cells for column, cells in table.columns.items()},
        headers={name: table.header(column) for column, name in names.items()},
        units={name: table.units[column] for column, name in names.items()},
    )


def find_roles(table: Table, chosen: Mapping[str, str]) -> tuple[Roles, list[str]]:
    """`chosen` gives roles by header. Also returns a few words on each guess that rests on little."""
    found = _Finder(table, chosen)
    found.take("usage", lambda column: found.is_numeric(column) and found.has(column, _USAGE, whole=True))
    found.take("meter", found.is_meter)
    found.take("installed", lambda column: headers.says_installed(column) and found.is_dated(column))
    if found.take("installed", lambda column: headers.says_age(column) and found.holds_years(column)):
        found.guessed("installed")
    found.take("age", lambda column: headers.says_age(column) and found.is_numeric(column))
    for role in ("failure_cost", "downtime_cost", "size", "repair_hours", "life", "count"):
        rank = found.by_patterns(role, found.is_count if role == "count" else found.is_numeric)
        if role == "size" and rank:
            found.guessed(role)
    found.by_patterns("group", lambda column: True)
    found.by_patterns("status", lambda column: True)
    id_rank = found.by_patterns("id", found.tells_apart)
    found.by_patterns("type", found.is_kind)
    _check_is_register(found, is_named=id_rank in (0, 1) or "id" in chosen.values())
    for test in (headers.says_acquired, lambda column: not found.has(column, _OTHER_DATE)):
        dated = [column for column in found.spare if test(column) and found.is_dated(column)]
        if (
            dated
            and not found.roles.keys() & {"installed", "age"}
            and not headers.names_other_number(dated[0])
        ):
            found.take("installed", dated.__contains__)
            found.guessed("installed")
    found.take("id", lambda column: found.is_text(column) and len(set(table.text(column))) == len(table))
    found.warn_of_unused()
    return found.roles, found.guesses


def description_column(table: Table) -> str:
    return next((name for name in table.columns if re.search(_DESCRIPTION, in_english(name))), "")


def _check_is_register(found: "_Finder", *, is_named: bool) -> None:
    table, roles = found.table, found.roles
    among = listing(header[:40] for header in table.headers.values())
    if not len(table):
        raise refusal(table.file, "", f"there are no rows under {among}", _LOOKED_FOR)
    ids = table.text(roles.get("id", ""))
    are_orders = any(found.has(column, _ORDERS) for column in table.columns)
    recur = len(set(ids)) < len(ids) and roles.keys().isdisjoint({"installed", "age", "size"})
    if (are_orders and recur) or (
        not is_named and (are_orders or any(map(saying(".*reading.*"), table.columns)))
    ):
        problem = f"the columns {among} look like work orders or readings, and not like a register"
        raise refusal(table.file, "header", problem, f"Work orders go after --failures. {_LOOKED_FOR}")
    signs = ({"id"}, {"type"}, {"installed", "age", "meter"}, {"size", "failure_cost"})
    if not is_named and sum(bool(sign & roles.keys()) for sign in signs) < 2:
        raise refusal(table.file, "header", f"no register is recognised in the columns {among}", _LOOKED_FOR)


class _Finder:
    """Gives each role the first spare column that passes a test."""

    def __init__(self, table: Table, chosen: Mapping[str, str]) -> None:
        self.table, self.roles, self.guesses = table, Roles(), list[str]()
        self.spare, columns = list(table.columns), list(table.columns)
        known = Names(columns)
        for header, role in chosen.items():
            if (index := known.find(header)) is None:
                raise refusal(table.file, "--column", f"there is no column '{header}'", known.cure(header))
            if role in self.roles or columns[index] not in self.spare:
                raise refusal(table.file, "--column", f"'{header}' or '{role}' is named twice", "Keep one.")
            self.spare.remove(columns[index])
            if role != LABEL:
                self.roles["meter" if role == "age" and self.is_meter(columns[index]) else role] = columns[
                    index
                ]

    def take(self, role: str, test: Callable[[str], object]) -> bool:
        filled = (column for column in self.spare if test(column) and any(self.table.text(column)))
        if role in self.roles or (column := next(filled, None)) is None:
            return False
        self.roles[role] = column
        self.spare.remove(column)
        return True

    def by_patterns(self, role: str, test: Callable[[str], bool]) -> int | None:
        """The rank of the pattern that found it."""

        def takes(pattern: str) -> bool:
            return self.take(role, lambda column: self.has(column, pattern) and test(column))

        return next((rank for rank, pattern in enumerate(_PATTERNS[role]) if takes(pattern)), None)

    def guessed(self, role: str) -> None:
        self.guesses.append(f"'{self.roles[role]}' is taken as {MEANINGS[role]}")

    def warn_of_unused(self) -> None:
        """Where a role that matters is missing, and a spare column could have it."""
        could: dict[str, Callable[[str], bool]] = {
            "size": headers.says_money,
            "failure_cost": lambda column: headers.says_money(column) and not says(column, _NO_LOSS),
            "age": lambda column: headers.hints_at_age(column) or self.holds_years(column),
        }
        known = self.roles.keys() | ({"age"} if self.roles.keys() & {"installed", "meter"} else set())
        named = set[str]()
        for role in (role for role in could if role not in known):
            columns = [each for each in self.spare if each not in named and could[role](each)]
            for column in list(filter(self.is_numeric, columns))[:1]:
                named.add(column)
                meant = "installed" if role == "age" and self.holds_years(column) else role
                problem = f"it is not read, and for each asset {MEANINGS[meant]} is assumed"
                cure = f'If it is that, give --column "{column}={meant}".'
                warn(self.table.file, self.table.column_place(column), problem, cure)

    def has(self, column: str, pattern: str, *, whole: bool = False) -> bool:
        """A currency in the header counts as the word 'value'."""
        bare, unit = split_unit(column[:200])
        words = in_english(column if whole else bare) + " value" * units.is_currency(unit)
        return bool(re.search(pattern, words))

    def is_numeric(self, column: str) -> bool:
        """Or mostly so, row by row: a few words such as 'ask John' are as likely as 100 rows of one price."""
        cells = [cell for cell in self.table.text(column)[:2000] if cell]
        return 2 * sum(number_in(cell) is not None for cell in cells) > len(cells) or mostly(
            sample(self.table, column), lambda cell: number_in(cell) is not None
        )

    def is_count(self, column: str) -> bool:
        return self.is_numeric(column) and not set(self.table.text(column)) <= {"", "1"}

    def is_dated(self, column: str) -> bool:
        cells = [cell for cell in sample(self.table, column) if cell not in NO_DATE]
        serial = headers.says_installed(column) and headers.says_date(column)
        return 2 * sum(is_date_by(cell, date(2100, 1, 1), serial=serial) for cell in cells) > len(cells)

    def holds_years(self, column: str) -> bool:
        """Under a header with no unit."""
        is_bare = not (self.table.units[column] or headers.unit_among(column))
        return is_bare and mostly(sample(self.table, column), re.compile(r"(19|20)\d\d").fullmatch)

    def is_text(self, column: str) -> bool:
        return not (self.is_numeric(column) or self.is_dated(column))

    def is_meter(self, column: str) -> bool:
        unit = self.table.units[column] or min(self.table.cell_units(column), default="")
        is_headed = headers.says_meter(column) or (headers.says_age(column) and units.is_measure(unit))
        return is_headed and self.is_numeric(column)

    def tells_apart(self, column: str) -> bool:
        """By itself, or within each site."""
        sites = self.table.text(self.roles.get("group", ""))
        names = [pair for pair in zip(self.table.text(column), sites, strict=True) if pair[0]]
        is_by_site = len(set(names)) == len(names) and not self.has(column, f"^({_ASSET})$")
        differ = len({name for name, _ in names}) >= DISTINCT * len(names)
        return 2 * len(names) > len(sites) and (differ or is_by_site)

    def is_kind(self, column: str) -> bool:
        return len(set(self.table.text(column))) < limits.TYPES
