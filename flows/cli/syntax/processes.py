"""The commands that simulate and fit processes."""

from pointproc.flows.cli import options
from pointproc.flows.cli.syntax import AddCommand


def add_commands(command: AddCommand) -> None:
    parser = command(
        "simulate",
        "simulating",
        "write a study's patterns as a table",
        "smooth c=700 d=20 --out events.csv --plot events.png",
    )
    options.add_study(parser)
    parser.add_argument("words", nargs="*", metavar="NAME=VALUE", help="the cell (default: the first)")
    parser.add_argument("--replication", type=int, default=0, metavar="R", help="(default: 0)")
    parser.add_argument(
        "--patterns", type=int, metavar="N", help="patterns in each class (default: train + test)"
    )
    parser.add_argument(
        "--out", metavar="FILE", help="CSV, gzipped CSV or Parquet (default: standard output)"
    )
    parser.add_argument(
        "--windows", metavar="FILE", help="for a study with `lengths`, where to write each window"
    )
    parser.add_argument("--plot", metavar="FILE.png", help="also draw a pattern of each class")

    fit = command(
        "fit",
        "inferring",
        "fit a perturbed lattice to each pattern",
        "blooms.csv --coords date --bootstrap 199",
    )
    fit.add_argument(
        "--law", default="auto", help="uniform, logistic, laplace, cauchy or gaussian (default: by fit)"
    )
    fit.add_argument(
        "--method", default="auto", help="likelihood, spectral, gaps, neighbours or counts (default: auto)"
    )
    fit.add_argument(
        "--bootstrap", type=int, default=0, metavar="N", help="refits for 95%% intervals (default: 0)"
    )
    diagnose = command(
        "diagnose",
        "inferring",
        "say whether a pattern is Poisson, regular or clustered",
        "trees.csv --plot trees.png",
    )
    diagnose.add_argument(
        "--simulations",
        type=int,
        default=199,
        metavar="N",
        help="Poisson patterns to compare with (default: 199)",
    )
    for parser in (fit, diagnose):
        options.add_table(parser, options.LABELS, options.SPACE)
        parser.add_argument(
            "--resolution",
            type=float,
            metavar="STEP",
            help="to which coordinates were rounded; 0 for none (default: found)",
        )
        parser.add_argument("--seed", type=int, default=0, help="(default: 0)")
        parser.add_argument("--format", choices=("table", "json"), default="table", help="(default: table)")
        parser.add_argument("--plot", metavar="FILE.png", help="draw the result")
