"""The commands that look after stores."""

from pointproc.flows.cli.syntax import AddCommand


def add_commands(command: AddCommand) -> None:
    parser = command(
        "report",
        "stores",
        "write results as one self-contained HTML page",
        "rates.zarr --out rates.html",
        store=True,
    )
    parser.add_argument(
        "--out", metavar="FILE.html", help="the page to write (default: report.html in the store)"
    )
    parser = command(
        "status", "stores", "say what a store holds and lacks", "rates.zarr --verify", store=True
    )
    parser.add_argument(
        "--verify", action="store_true", help="check every byte; the next run repairs what is damaged"
    )
    parser = command(
        "merge", "merging", "join stores of one study that were run apart", "part-*.zarr --out whole.zarr"
    )
    parser.add_argument("stores", nargs="+", metavar="STORE", help="paths or URLs; they are left as they are")
    parser.add_argument("--out", required=True, metavar="STORE", help="a new store, or one of that study")
    parser.add_argument("--no-report", dest="report", action="store_false", help="do not write report.html")
    parser = command(
        "replay",
        "stores",
        "rerun failed replications here, with tracebacks",
        "mine.zarr T=5 --replication 3",
        store=True,
    )
    parser.add_argument(
        "words", nargs="*", metavar="NAME=VALUE", help="the cell (default: every one with a failure)"
    )
    parser.add_argument(
        "--replication", type=int, metavar="R", help="its number (default: every one that failed)"
    )
