"""Writing a table where ``--out`` says: as CSV, gzipped CSV or Parquet."""

import pandas as pd

from pointproc.flows.present.escaping import spreadsheet_text
from pointproc.storage.folders.files import replacing


def write_table(table: pd.DataFrame, out: str | None) -> None:
    """Without a file it goes to standard output. In CSV, no text can be taken for a formula."""
    if out and out.lower().endswith(".parquet"):
        with replacing(out) as scratch:
            table.to_parquet(scratch, index=False)
        return
    texts = table.select_dtypes(["object", "string"]).columns
    escaped = {
        name: table[name].map({text: spreadsheet_text(text) for text in table[name].unique()})
        for name in texts
    }
    table = table.copy(deep=False)
    for name, column in escaped.items():
        table[name] = column
    table = table.rename(columns=spreadsheet_text)
    if not out:
        print(table.to_csv(index=False, lineterminator="\n"), end="")
        return
    with replacing(out) as scratch:
        table.to_csv(scratch, index=False, compression="gzip" if out.lower().endswith(".gz") else None)
