"""The rows that the options choose, and the key of each."""

from typing import NamedTuple

from pointproc._support.errors import located
from pointproc._support.types import Array
from pointproc.storage.tables.columns.constancy import NO_PATTERN
from pointproc.storage.tables.formats.failures import reading
from pointproc.storage.tables.keys import Key, Keys
from pointproc.storage.tables.options import Options
from pointproc.storage.tables.roster import Roster, read_roster
from pointproc.storage.tables.rows import Rows


class Selection(NamedTuple):
    """The `keys` in order, the roster's included; `owners` has each row's position among them."""

    rows: Rows
    keys: list[Key]
    owners: Array
    roster: Roster


def select(rows: Rows, keys: Keys, options: Options, of_points: list[str]) -> Selection:
    """Join the rows' keys and the roster's. The columns `of_points` are the coordinates and marks."""
    roster = Roster([], [])
    if options.roster is not None:
        with located("--roster"), reading(options.roster):
            roster = read_roster(options, of_points, list(keys.codes), rows.table.notes)
    ordered, owners = keys.ordered(roster.keys)
    owners[~rows.used] = NO_PATTERN
    rows.forget_placeholders()
    return Selection(rows, ordered, owners, roster)
