"""The commands that simulate and fit processes."""

from argparse import BooleanOptionalAction

from pointproc.flows.cli import options
from pointproc.flows.cli.syntax import AddCommand


def add_commands(command: AddCommand) -> None:
    parser = command(
        "simulate",
        "simulating",
        "write a study's patterns, or a saved fit's, as a table",
        "smooth c=700 d=20 --out events.csv --plot events.png",
    )
    options.add_study(parser)
    parser.add_argument(
        "words",
        nargs="*",
        metavar="NAME=VALUE",
        help="the cell (default: the first); fit=NAME picks a saved fit",
    )
    parser.add_argument(
        "--replication",
        type=int,
        default=0,
        metavar="R",
        help="each number gives other patterns (default: 0)",
    )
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
        "say which process made each pattern; without --model, fit a perturbed lattice",
        "trees.csv --model auto --plot trees.png --out trees.fit",
    )
    fit.add_argument(
        "--model",
        metavar="NAME",
        help="auto, poisson, renewal, hawkes, thomas, matern, log-gaussian-cox, strauss, lattice "
        "or MODULE:CLASS",
    )
    fit.add_argument("--pool", action="store_true", help="fit one process to all the patterns of each label")
    fit.add_argument(
        "--trend",
        action=BooleanOptionalAction,
        help="fit a smooth trend under the process (default: for poisson and auto, if it is clear)",
    )
    fit.add_argument(
        "--fix",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="hold an argument of the process fixed",
    )
    fit.add_argument(
        "--out", metavar="FITTED", help="with --model: save the fit, for `simulate`, `diagnose` or a study"
    )
    fit.add_argument(
        "--workers", type=int, metavar="N", help="workers to start for simulations (default: none)"
    )
    fit.add_argument("--scheduler", metavar="ADDRESS", help="a running Dask scheduler, or its file")
    fit.add_argument(
        "--law",
        default="auto",
        help="of a lattice's displacements: uniform, logistic, laplace, cauchy or gaussian (default: by fit)",
    )
    fit.add_argument(
        "--method",
        default="auto",
        help="without --model: likelihood, spectral, gaps, neighbours or counts (default: auto)",
    )
    fit.add_argument(
        "--bootstrap",
        type=int,
        default=0,
        metavar="N",
        help="without --model: refits for 95%% intervals (default: 0)",
    )
    diagnose = command(
        "diagnose",
        "inferring",
        "say whether a pattern is Poisson, regular or clustered, or test it against a process",
        "trees.csv --plot trees.png",
    )
    diagnose.add_argument(
        "--simulations",
        type=int,
        default=199,
        metavar="N",
        help="patterns to compare with (default: 199)",
    )
    diagnose.add_argument(
        "--against",
        metavar="PROCESS",
        help="in place of Poisson: a saved fit, a model to fit first, "
        "or '{type: lattice, rate: 1, scale: 0.1}'",
    )
    for parser in (fit, diagnose):
        options.add_table(parser, options.LABELS, options.SPACE, options.MARKS, options.OWN_WINDOWS)
        parser.add_argument(
            "--resolution",
            type=float,
            metavar="STEP",
            help="the step to which coordinates were rounded; 0 for none (default: detected)",
        )
        parser.add_argument("--seed", type=int, default=0, help="for the simulations (default: 0)")
        parser.add_argument(
            "--format", choices=("table", "json"), default="table", help="of the output (default: table)"
        )
        parser.add_argument("--plot", metavar="FILE.png", help="draw the result")
