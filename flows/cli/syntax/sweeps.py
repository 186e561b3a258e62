"""The commands that run studies."""

from pointproc.flows.cli import options
from pointproc.flows.cli.syntax import AddCommand


def add_commands(command: AddCommand) -> None:
    parser = command(
        "run",
        "running",
        "run studies, or the parts that their stores lack",
        "rates --set T=1,5,20 --workers 2",
    )
    parser.add_argument(
        "studies", nargs="*", metavar="STUDY", help="files or built-in names (default: rates)"
    )
    options.add_settings(parser)
    parser.add_argument(
        "--out", metavar="STORE", help="a path or URL (default: NAME.zarr); for several studies, a folder"
    )
    parser.add_argument(
        "--add-replications",
        type=int,
        default=0,
        metavar="N",
        help="add N to those that the store has, or finish an addition that was interrupted",
    )
    parser.add_argument(
        "--solve",
        metavar="NAME",
        help="add values of this parameter until --target's crossing is known within 5%%",
    )
    parser.add_argument(
        "--target", type=float, metavar="SCORE", help="an accuracy or a power; for estimators, an RMS error"
    )
    parser.add_argument(
        "--accept-edits",
        action="store_true",
        help="keep the stored scores of your own code, though it has been edited",
    )
    parser.add_argument(
        "--dry-run", action="store_true", help="estimate tasks, time, memory and disk; write nothing"
    )
    options.add_cluster(parser)

    parser = command(
        "studies", "running", "list the built-in studies, or print one to start from", "smooth > mine.yaml"
    )
    parser.add_argument("name", nargs="?", metavar="NAME", help="the study to print")

    command("deployments", "orchestrating", "print a prefect.yaml, for runs on a schedule", "> prefect.yaml")
    parser = command("ui", "orchestrating", "show this machine's runs in a browser", "--port 4300")
    parser.add_argument("--port", type=int, default=4200, help="on loopback; 0 for any (default: 4200)")
