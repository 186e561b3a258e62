"""The commands that learn from a user's table."""

from pointproc.flows.cli import options
from pointproc.flows.cli.syntax import AddCommand


def add_commands(command: AddCommand) -> None:
    labelled = options.LABELS, options.GROUP, options.MARKS, options.SPACE, options.OWN_WINDOWS
    with_outcome = options.LABELS, options.OUTCOME, options.ADJUST, *labelled[1:]
    parser = command("preview", "previewing", "show how a file is understood", "cells.csv --plot cells.png")
    options.add_table(parser, *with_outcome)
    parser.add_argument("--plot", metavar="FILE.png", help="also draw a pattern of each class")

    example = "cells.csv --pattern image --marks type --out features.csv"
    parser = command("features", "measuring", "write a table of each pattern's features", example)
    options.add_table(parser, *labelled)
    parser.add_argument(
        "--families",
        metavar="A,B",
        help="names from docs/features.md, or all (default: all but the relations and the fine places)",
    )
    parser.add_argument(
        "--keep-rounding",
        dest="unround",
        action="store_false",
        help="do not spread rounded points over their cells",
    )
    parser.add_argument(
        "--out", metavar="TABLE", help="CSV, gzipped CSV or Parquet (default: standard output)"
    )

    priors = "'equal', or A=0.2,B=0.8 (default: the training shares)"
    example = "crimes.csv --label Type --time Date --every 7D --train-first 84"
    parser = command("evaluate", "running", "test methods on your own labelled events", example)
    options.add_table(parser, *with_outcome)
    parser.add_argument(
        "--methods",
        metavar="A,B",
        help="names, or {name: …, option: …} (default: auto and up to five more that suit the patterns); "
        "the baselines are always added",
    )
    parser.add_argument("--folds", type=int, metavar="K", help="stratified folds (default: 5)")
    parser.add_argument(
        "--train-first", type=int, metavar="N", help="train on each label's first N patterns instead"
    )
    parser.add_argument("--priors", help=priors)
    parser.add_argument(
        "--repeats",
        type=int,
        default=1,
        metavar="N",
        help="repeat with new folds, N times in all (default: 1)",
    )
    parser.add_argument(
        "--permutations",
        type=int,
        default=0,
        metavar="N",
        help="shuffles of the labels, for a p-value (default: 0)",
    )
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="NAME=A,B",
        help="T: use so much of each record; start: from that time; train: so many patterns a class",
    )
    parser.add_argument("--seed", type=int, default=0, help="for the folds (default: 0)")
    parser.add_argument(
        "--out", metavar="STORE", help="a path or URL (default: named after the file and options)"
    )
    options.add_cluster(parser)

    example = "pilot.csv --label odour --pattern trial --marks neuron:category --target 0.9"
    parser = command(
        "plan", "running", "from a pilot: how many patterns, and how long, for an accuracy?", example
    )
    options.add_table(parser, *labelled)
    parser.add_argument(
        "--target", type=float, default=0.9, metavar="ACCURACY", help="the accuracy wanted (default: 0.9)"
    )
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="NAME=A,B",
        help="train: patterns a class; T: lengths of record (default: multiples of the pilot's)",
    )
    parser.add_argument("--methods", metavar="A,B", help="learned methods, as for evaluate (default: auto)")
    parser.add_argument(
        "--replications",
        type=int,
        default=40,
        metavar="N",
        help="models to draw from the pilot's posterior; at least 39 (default: 40)",
    )
    parser.add_argument("--seed", type=int, default=0, help="for the simulations (default: 0)")
    parser.add_argument("--out", metavar="STORE", help="a path or URL (default: named after the pilot)")
    options.add_cluster(parser)

    example = "cells.csv --label stage --pattern image --group donor --adjust age --plot differences.png"
    parser = command("compare", "comparing", "say what differs between groups, and by how much", example)
    options.add_table(parser, *with_outcome)
    text = "csv and json have every feature (default: table)"
    parser.add_argument("--format", choices=options.FORMATS, default="table", help=text)
    parser.add_argument("--plot", metavar="FILE.png", help="draw the leading features by subject")

    parser = command(
        "train",
        "models",
        "train a model and save it",
        "spikes.csv --label odour --pattern trial --out odour.model",
    )
    options.add_table(parser, *with_outcome)
    parser.add_argument("--method", default="auto", help="a learned method (default: auto)")
    parser.add_argument(
        "--option", action="append", default=[], metavar="KEY=VALUE", help="an option of the method"
    )
    parser.add_argument("--priors", help=priors)
    parser.add_argument("--out", required=True, metavar="MODEL", help="the file to write")

    parser = command(
        "predict",
        "models",
        "label new patterns, or predict their numbers, with a saved model",
        "odour.model new.csv --format csv",
    )
    parser.add_argument(
        "model", metavar="MODEL", help="a file made by `pointproc train`; it remembers the column options"
    )
    options.add_table(parser, options.OWN_WINDOWS)
    parser.add_argument(
        "--all-rows", action="store_true", help="drop the model's --where and --classes filters"
    )
    parser.add_argument(
        "--format", choices=options.FORMATS, default="table", help="of the output (default: table)"
    )
