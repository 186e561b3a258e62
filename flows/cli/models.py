"""``train`` and ``predict``: Prefect flows if an API is set, plain calls otherwise."""

from argparse import Namespace

from pointproc._support.types import Json
from pointproc.flows.cli.options import column_options
from pointproc.flows.models import train_model
from pointproc.flows.predicting import predict_table
from pointproc.flows.present.escaping import printable
from pointproc.flows.present.formats import records, render
from pointproc.flows.tracking.record import PublishedTable
from pointproc.flows.tracking.tracker import tracking


def train(arguments: Namespace) -> None:
    from pointproc.tasks.plan.study_file import parse_options

    options = parse_options("--option", arguments.option)
    columns = column_options(arguments)
    shown = {"file": arguments.file, "model": arguments.out, "method": arguments.method}
    with tracking() as tracker, tracker.flow("pointproc-train", shown):
        line = train_model(
            arguments.file, arguments.out, arguments.method, options, arguments.priors, columns
        )
        print(printable(f"{line}\nmodel: {arguments.out}"), flush=True)


def predict(arguments: Namespace) -> None:
    columns: Json = ({"where": [], "classes": []} if arguments.all_rows else {}) | column_options(arguments)
    shown = {"model": arguments.model, "file": arguments.file}
    with tracking() as tracker, tracker.flow("pointproc-predict", shown) as record:
        table = predict_table(arguments.model, arguments.file, columns)
        print(render(table, arguments.format), end="", flush=True)
        if tracker.is_on:
            record.publish(PublishedTable("pointproc-predictions", records(table), "Predictions"))
