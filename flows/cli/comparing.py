"""``compare``: what differs between groups, and by how much."""

import logging
import textwrap
from argparse import Namespace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pointproc.evaluation.differences import Differences
from pointproc.evaluation.outcomes import Numbers
from pointproc.flows.cli.options import column_options
from pointproc.flows.cli.pictures import check_picture, save_picture
from pointproc.flows.comparing import compare_table
from pointproc.flows.models import tell_cautions
from pointproc.flows.present.escaping import printable
from pointproc.flows.present.formats import render
from pointproc.flows.present.wording import show_p

if TYPE_CHECKING:
    from matplotlib.figure import Figure

logger = logging.getLogger("pointproc")
_MOST_ROWS = 12
_MOST_PANELS = 6


def _figure(found: Differences) -> "Figure":
    from pointproc.flows.present.figures import panel_figure
    from pointproc.plots.features import feature_title, plot_by_class, plot_by_number

    outcome = found.outcome
    panels = []
    for column in found.leading[:_MOST_PANELS]:
        name, values, _, _ = found.features[column]
        if isinstance(outcome, Numbers):
            draw = partial(
                plot_by_number, values, found.observations, outcome.values, outcome.scale, outcome.name
            )
        else:
            draw = partial(plot_by_class, values, found.observations, outcome.labels)
        panels.append((f"{feature_title(name)}\nadjusted {show_p(found.test.adjusted[column])}", draw))
    return panel_figure(panels, 3.4)


def _for_reading(table: pd.DataFrame) -> pd.DataFrame:
    """Features come in all units, so each figure gets three digits of its own."""
    figures = ["effect", "low", "high", "p_adjusted"]
    texts = table[figures].map(lambda value: "–" if np.isnan(value) else f"{value:.3g}")
    return table.drop(columns="aspect").assign(**{name: texts[name] for name in figures})


def compare(arguments: Namespace) -> None:
    check_picture(arguments.plot)
    found = compare_table(arguments.file, column_options(arguments))
    if arguments.plot:
        save_picture(_figure(found.differences), arguments.plot)
    if arguments.format in ("csv", "json"):
        print(render(found.table, arguments.format), end="")
    else:
        rows = np.argsort(found.differences.order)[found.differences.leading[:_MOST_ROWS]]
        print(render(_for_reading(found.table.iloc[rows]), arguments.format), end="")
    if arguments.format != "table":
        logger.info("%s", found.summary)
        tell_cautions(found.cautions)
        return
    leading = "These lead their topics, which flatters their effects; --format csv gives every feature."
    for text in (f"{found.summary} {leading}", *(f"Caution: {caution}" for caution in found.cautions)):
        print(printable("\n" + textwrap.fill(text, 100, break_on_hyphens=False)))
