"""A marked and grouped table, its roster and its windows give the same patterns however each was saved."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

from pointproc.storage import read_patterns

IMAGES = pd.DataFrame(
    {
        "donor": np.repeat(["Zoë", "Ann", "Bo", "Cy"], 2),
        "stage": np.repeat(["early on", "late"], 4),
        "image": range(1, 9),
    }
)
ROSTER = IMAGES.assign(age=np.repeat([40.5, 51.25, 62.5, 33.75], 2))
WINDOWS = IMAGES[["image"]].assign(x0=-0.5, x1=1500.5 + 100 * np.arange(8), y0=-200.25, y1=1250.75)


def cells():
    """The last two images have none."""
    rng = np.random.default_rng(0)
    measured = {
        "type": rng.choice(["T cell", "Tumör", "B, naive"], 48),
        "area": rng.uniform(200, 3000, 48).round(1),
        "x": rng.uniform(0, 1500, 48).round(2),
        "y": rng.uniform(-200, 1200, 48).round(2),
    }
    return IMAGES.iloc[np.arange(48) // 8].reset_index(drop=True).assign(**measured)


def text(frame, **options):
    return frame.to_csv(**{"index": False} | options)


def grouped(frame, thousands, decimal, sep):
    marks = str.maketrans(",.", thousands + decimal)
    return text(frame.map(lambda v: f"{v:,.2f}".translate(marks) if isinstance(v, float) else v), sep=sep)


def workbook(frame):
    written = io.BytesIO()
    with pd.ExcelWriter(written) as book:
        pd.DataFrame({"About": ["Exported by hand"]}).to_excel(book, sheet_name="notes", index=False)
        frame.to_excel(book, sheet_name="data", index=False, startrow=2, startcol=1)
    return written.getvalue()


def in_one_cell(frame):
    written = io.StringIO()
    csv.writer(written).writerows([line] for line in text(frame).splitlines())
    return written.getvalue()


def with_total(frame):
    sums = [frame[name].sum() if frame[name].dtype == float else "" for name in frame.columns[1:]]
    return text(frame) + "\n" + ",".join(map(str, ["Total", *sums])) + "\n"


SAVED = {
    "Excel's UTF-8": lambda f: text(f, lineterminator="\r\n").encode("utf-8-sig"),
    "Excel's Unicode text": lambda f: text(f, sep="\t", lineterminator="\r\n").encode("utf-16"),
    "German Excel": lambda f: text(f, sep=";", decimal=",").encode("cp1252"),
    "old Mac": lambda f: text(f, lineterminator="\r"),
    "thousands with points": lambda f: grouped(f, ".", ",", ";"),
    "thousands with commas": lambda f: grouped(f, ",", ".", ","),
    "thousands with spaces": lambda f: grouped(f, "\u202f", ",", ";"),
    "all quoted": lambda f: text(f, quoting=csv.QUOTE_ALL),
    "each line in one cell": in_one_cell,
    "a title and blank rows": lambda f: "Study 4,,\n,,\n" + text(f).replace("\n", "\n,,\n", 2) + ",,\n\n",
    "spare columns": lambda f: text(f).replace("\n", ",,\n"),
    "an index": lambda f: text(f, index=True),
    "shuffled": lambda f: text(f.sample(frac=1, random_state=0).iloc[:, ::-1]),
    "names in capitals": lambda f: text(f.rename(columns=lambda name: f" {name.upper()} ")),
    "ids through floats": lambda f: text(f.astype({"image": float})),
    "stray spaces": lambda f: text(f.map(lambda v: f"{v}\u00a0" if isinstance(v, str) else v)),
    "typographic minus": lambda f: text(f).replace("-", "−"),
    "a total": with_total,
    "joined from two": lambda f: text(f[:3]) + text(f[3:]),
    "a workbook": workbook,
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("changed", ["events", "roster", "windows"])
def test_the_patterns_are_the_same(changed, saved, tmp_path):
    frames = {"events": cells(), "roster": ROSTER, "windows": WINDOWS}
    for name, frame in frames.items():
        content = SAVED[saved](frame) if name == changed else text(frame)
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    events = read_patterns(
        tmp_path / "events",
        label="stage",
        group="donor",
        pattern="image",
        marks="type,area",
        roster=tmp_path / "roster",
        own_windows=tmp_path / "windows",
    )
    X = events.patterns
    images = ROSTER.sort_values(["stage", "donor", "image"])
    expected = cells().sort_values(["stage", "donor", "image", "x"])
    assert (events.labels.tolist(), events.groups.tolist()) == (
        images["stage"].tolist(),
        images["donor"].tolist(),
    )
    assert X.counts.tolist() == [8] * 6 + [0] * 2 and np.allclose(X.points, expected[["x", "y"]])
    assert X.marks["type"].tolist() == expected["type"].tolist() and np.allclose(
        X.marks["area"], expected["area"]
    )
    assert np.allclose(X.volumes, (WINDOWS["x1"][images.index] + 0.5) * 1451)
    assert events.column("age").tolist() == images["age"].tolist()


def test_ids_that_lost_their_zeros_in_a_spreadsheet_still_match():
    padded = cells().assign(image=lambda frame: frame["image"].map("{:03}".format))
    X = read_patterns(padded, pattern="image", roster=IMAGES, own_windows=WINDOWS).patterns
    assert X.counts.tolist() == [8] * 6 + [0] * 2 and np.allclose(X.volumes, (WINDOWS["x1"] + 0.5) * 1451)


@pytest.mark.parametrize(
    ("roster", "message"),
    [(IMAGES.replace({"late": "later"}), "do both files spell them alike"), (IMAGES[:0], "lists no pattern")],
)
def test_a_roster_that_does_not_match_is_warned_of(roster, message, warnings_of):
    assert message in warnings_of(read_patterns(cells(), label="stage", pattern="image", roster=roster))
