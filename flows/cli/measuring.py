"""``features``: a table with a row for each pattern."""

import logging
import os
from argparse import Namespace

import pandas as pd

from pointproc._support.errors import InputError
from pointproc._support.names import made_unique
from pointproc.features.transformer import Features
from pointproc.flows.cli.options import column_options
from pointproc.flows.cli.table_files import write_table
from pointproc.storage.tables.events import read_events
from pointproc.storage.tables.keys import Purpose
from pointproc.storage.tables.notes import Note, tell
from pointproc.storage.tables.options import Options

logger = logging.getLogger("pointproc")
_ENDINGS = (".csv", ".csv.gz", ".parquet")


def _check_out(arguments: Namespace) -> None:
    out = arguments.out
    if out is None:
        return
    if not out.lower().endswith(_ENDINGS):
        raise InputError(f"--out {out} must end in {', '.join(_ENDINGS)}")
    files = arguments.file if isinstance(arguments.file, list) else [arguments.file]
    for source in [*files, arguments.roster, arguments.own_windows, arguments.window]:
        if source and os.path.exists(source) and os.path.exists(out) and os.path.samefile(source, out):
            raise InputError(f"--out {out} is a file that this reads; name another")


def features(arguments: Namespace) -> None:
    _check_out(arguments)
    families = arguments.families and [family.strip() for family in arguments.families.split(",")]
    transformer = Features(families, arguments.unround)
    events = read_events(arguments.file, Options.of(column_options(arguments)), Purpose.LOOKING)
    tell(events.remarks)
    values = transformer.fit_transform(events.patterns)
    tell(map(Note, transformer.preparation_.describe(events.patterns).values()))
    values[events.lost] = float("nan")  # what is left of them says nothing
    table = pd.concat([events.table, pd.DataFrame(values)], axis=1)
    table.columns = made_unique([*events.table.columns, *transformer.get_feature_names_out()])
    write_table(table, arguments.out)
    logger.info("%s: %d features of %d patterns", arguments.out or "table", values.shape[1], len(values))
