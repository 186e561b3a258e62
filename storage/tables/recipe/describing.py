"""What the columns without a role say of the patterns."""

import numpy as np
import pandas as pd
import pyarrow as pa

from pointproc._support.errors import InputError
from pointproc.storage.tables.advice import advise_of_marks, advise_of_subjects, warn_of_overlaid
from pointproc.storage.tables.columns.constancy import Scan, scan_columns
from pointproc.storage.tables.columns.header import fold
from pointproc.storage.tables.columns.table import REPEATED_IDS, Table, text_column
from pointproc.storage.tables.covariates import require_constant
from pointproc.storage.tables.keys import Purpose, key_columns
from pointproc.storage.tables.notes import Note, Topic
from pointproc.storage.tables.options import Options
from pointproc.storage.tables.pattern_table import (
    id_positions,
    other_positions,
    pattern_table,
    read_columns,
    with_roster,
)
from pointproc.storage.tables.recipe.partition import Partition
from pointproc.storage.tables.recipe.selection import Selection


def describe_patterns(
    selection: Selection, partition: Partition, options: Options, purpose: Purpose
) -> tuple[pd.DataFrame, Options]:
    """The table of patterns; and the options, without an outcome that a table read for a model lacks."""
    table = selection.rows.table
    scan = _scan_others(table, options, partition)
    if options.pattern:
        table.notes += warn_of_overlaid(scan, partition.labels, options.pattern, _unit_columns(table))
    if purpose is not Purpose.PREDICTING and (options.label or options.outcome):
        _advise(selection, partition, options, scan)
    listed = selection.roster.columns_for(partition.keys)
    columns = with_roster(read_columns(table, scan.constant, options), listed, table.notes)
    by_pattern = pattern_table(table, options, partition.keys, partition.period_names, columns)
    found = list(by_pattern.columns)
    is_optional = purpose is Purpose.PREDICTING and options.outcome
    if is_optional and fold(options.pattern_columns[0]) not in map(fold, [*found, *table.names]):
        options = options.changed(outcome=None)
    varying = [*(column.name for column in scan.varying.values()), *options.coords, *options.mark_columns]
    for name in options.pattern_columns:
        require_constant(name, varying, found, table.names)
    return by_pattern, options


def _unit_columns(table: Table) -> tuple[str, ...]:
    return table.listing.unit_columns if table.listing else ()


def _scan_others(table: Table, options: Options, partition: Partition) -> Scan:
    """The columns that are not the ids, the time, the coordinates or the marks."""
    used = [*key_columns(options), *filter(None, [options.time]), *options.coords, *options.mark_columns]
    try:
        return scan_columns(table, other_positions(table, used), partition.owners, len(partition.keys))
    except (InputError, pa.ArrowException) as error:  # the patterns themselves are sound
        text = f"the unused columns cannot be read, so the table of patterns lacks them: {error}"
        table.notes.append(Note(text, Topic.WARNING))
        return Scan({}, {}, {})


def _advise(selection: Selection, partition: Partition, options: Options, scan: Scan) -> None:
    """Point out the columns without a role that look like subjects or marks."""
    table = selection.rows.table
    unfit = {"", *map(fold, [*table.axes, *options.pattern_columns, *filter(None, [options.onset])])}
    if table.listing:
        unfit.add(REPEATED_IDS)
    if options.label and not options.group:
        constant = dict(scan.constant)
        if len(options.pattern) > 1 or options.time:  # one of several ids may still be a subject
            for position, part in id_positions(table, options).items():
                if part > 0:
                    ids = [key[part] if part < len(key) else "" for key in partition.keys]
                    constant[position] = text_column(ids)
        named = {
            table.names[p].strip(): constant[p] for p in sorted(constant) if fold(table.names[p]) not in unfit
        }
        filled = np.bincount(partition.owners[selection.rows.used], minlength=len(partition.keys)) > 0
        table.notes += advise_of_subjects(named, partition.labels, filled)
    warned = {fold(note.about) for note in table.notes}
    varying = [
        column for _, column in sorted(scan.varying.items()) if fold(column.name) not in unfit | warned
    ]
    table.notes += advise_of_marks(varying)
