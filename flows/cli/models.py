"""``train`` and ``predict``: Prefect flows if an API is set, plain calls otherwise."""

from argparse import Namespace

from pointproc._types import Json
from pointproc.flows.cli.options import column_options
from pointproc.flows.models import predict_table, train_model
from pointproc.flows.present.escaping import printable
from pointproc.flows.present.formats import render
from pointproc.flows.tracking import configured_api, tracking_api
from pointproc.tasks.plan.study_file import parse_options


def train(arguments: Namespace) -> None:
    options, columns = parse_options("--option", arguments.option), column_options(arguments)
    if configured_api():
        from pointproc.flows import deployments

        with tracking_api():
            line = deployments.train(
                arguments.file, arguments.out, columns, arguments.method, options, arguments.priors
            )
    else:
        line = train_model(
            arguments.file, arguments.out, arguments.method, options, arguments.priors, columns
        )
    print(printable(f"{line}\nmodel: {arguments.out}"))


def predict(arguments: Namespace) -> None:
    columns: Json = ({"where": [], "classes": []} if arguments.all_rows else {}) | column_options(arguments)
    if configured_api():
        from pointproc.flows import deployments

        with tracking_api():
            table = deployments.predict(arguments.model, arguments.file, columns)
    else:
        table = predict_table(arguments.model, arguments.file, columns)
    print(render(table, arguments.format), end="")
