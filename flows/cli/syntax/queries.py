"""The commands that query results."""

from pointproc.flows.cli import options
from pointproc.flows.cli.syntax import AddCommand


def add_commands(command: AddCommand) -> None:
    example = "rates.zarr accuracy s=inf T=10..50 method=bayes --rows T --columns lambda"
    parser = command("show", "querying", "print results as a table", example, store=True)
    options.add_query(
        parser, "[VARIABLE] NAME=VALUE", f"variables (default: the main one), then {options.SELECTIONS}"
    )
    options.add_layout(parser)
    options.add_query(
        command(
            "best",
            "querying",
            "say which method is best in each cell of the grid, and how surely",
            "rates.zarr s=inf",
            store=True,
        )
    )
    parser = command(
        "gap",
        "querying",
        "say how far each method is from the true Bayes rule",
        "rates.zarr s=inf",
        store=True,
    )
    options.add_query(parser)
    options.add_layout(parser)
    parser.add_argument(
        "--reference",
        metavar="METHOD",
        help="the method to compare with (default: true-bayes, else lattice-bayes, else bayes)",
    )
    text = "find the T, or other parameter, that reaches an accuracy, a power or an RMS error"
    parser = command("reach", "querying", text, "rates.zarr 0.8 method=bayes", store=True)
    parser.add_argument(
        "accuracy", type=float, metavar="TARGET", help="an accuracy or a power; for estimators, an RMS error"
    )
    options.add_query(parser)
    parser.add_argument("--along", metavar="NAME", help="the grid parameter (default: T, or the only one)")
    parser.add_argument(
        "--variable", metavar="NAME", help="what the target is for, such as coverage or width"
    )
    parser = command(
        "export", "querying", "write results as netCDF or Parquet", "rates.zarr rates.nc", store=True
    )
    parser.add_argument("out", metavar="FILE", help="ending in .nc or .parquet")
    parser.add_argument("words", nargs="*", metavar="[VARIABLE] NAME=VALUE", help="as for `show`")
    options.add_superseded(parser)
