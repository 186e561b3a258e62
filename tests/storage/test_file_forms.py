"""One table in the many forms that users bring gives the same patterns."""

import bz2
import io
import json
import lzma
import sys
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

import pointproc as pp
from pointproc.storage import read_patterns

KEYS = {"label": "kind", "pattern": "plot"}


def table(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(30, 200)
    places = rng.uniform(0, 10.0 ** rng.integers(3, 6), (2, n)).round(rng.integers(1, 4))
    return pd.DataFrame(
        {"kind": rng.choice(["oak", "ash"], n), "plot": rng.integers(1, 4, n), "x": places[0], "y": places[1]}
    )


def csv(frame, **options):
    return frame.to_csv(**{"index": False} | options)


def named(x, y):
    return lambda f: csv(f.rename(columns={"x": x, "y": y}))


def zipped(frame):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("export/trees.csv", csv(frame))
        archive.writestr("export/LICENCE.txt", "Free to use.")
    return packed.getvalue()


def parquet(frame, kind=None, **metadata):
    found, written = pa.Table.from_pandas(frame, preserve_index=False), io.BytesIO()
    found = found.set_column(0, "kind", found["kind"].cast(pa.string()).cast(kind or pa.string()))
    pq.write_table(found.replace_schema_metadata(metadata), written)
    return written.getvalue()


def with_shapes(frame, name, write):
    return frame[["kind", "plot"]].assign(**{name: write(shapely.points(frame[["x", "y"]]))})


def features(frame):
    return [
        {
            "type": "Feature",
            "properties": {"kind": kind, "plot": int(plot)},
            "geometry": {"type": "MultiPoint", "coordinates": own[["x", "y"]].values.tolist()},
        }
        for (kind, plot), own in frame.groupby(["kind", "plot"])
    ]


def workbook(frame):
    written = io.BytesIO()
    pd.concat([frame, pd.DataFrame({"kind": ["Mean"], "x": [1.5], "y": [2.5]})]).to_excel(
        written, index=False
    )
    return written.getvalue()


def open_document(frame):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    rows = "".join(
        f"<table:table-row>{''.join(map(cell, row))}</table:table-row>"
        for row in [frame.columns, *frame.values]
    )
    written = io.BytesIO()
    with zipfile.ZipFile(written, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest></manifest:manifest>")
        archive.writestr(
            "content.xml",
            f'<office:spreadsheet><table:table table:name="a">{rows}</table:table></office:spreadsheet>',
        )
    return written.getvalue()


GEO = json.dumps({"primary_column": "g", "columns": {"g": {"encoding": "WKB", "crs": None}}})
FORMS = {
    "blanks": lambda f: f.to_string(index=False),
    "commented header": lambda f: "# exported\n# " + csv(f, sep=" "),
    "R's row names": lambda f: csv(f.set_axis(f.index + 1), sep="\t", index=True, index_label=False),
    "the same, with a blank last column": lambda f: csv(
        f.assign(note="").set_axis(f.index + 1), index=True, index_label=False
    ),
    "units": lambda f: csv(f).replace("\n", "\n,,[m],[m]\n", 1),
    "files joined": lambda f: csv(f[:9]) + csv(f[9:]),
    "totals": lambda f: csv(f) + "\nTotal,,1e9,1e9\nSD,,5,5\n",
    "totals in a column not read": lambda f: (
        csv(f.assign(note="")) + f"oak,1,{f.x.mean()},{f.y.mean()},Average\n"
    ),
    "footer": lambda f: csv(f) + "\0\nunits: m\n",
    "missing keys": lambda f: csv(f) + "NA,1,5,5\noak,NaN,5,5\n",
    "codes for no place": lambda f: csv(f) + "oak,1,-999999,-999999\nash,1,5,9999999\n",
    "flat z": lambda f: csv(f.assign(z=7)),
    "stray quote": lambda f: csv(f.assign(note=["Q5 ft", *["ok"] * (len(f) - 1)]), sep="\t").replace(
        "Q", '"'
    ),
    "cells of two lines": lambda f: csv(f.assign(note="by the gate,\nnorth side")),
    "wide": lambda f: csv(f.assign(note=["a" * 300_000, *["b"] * (len(f) - 1)])),
    "prefixed": named("Centre X [px]", "Centre Y [px]"),
    "camel": named("spotPosX", "spotPosY"),
    "beside a time and sizes": lambda f: named("x_um", "y_um")(f.assign(time=1.5, size_x=1, size_y=2)),
    "beside an id called X": lambda f: csv(
        f.rename(columns={"x": "cell.x", "y": "cell.y"}).assign(X=f.index)
    ),
    "boxes": lambda f: csv(f[["kind", "plot"]].assign(x_min=0, x_max=2 * f.x, y_min=f.y - 1, y_max=f.y + 1)),
    "wkt": lambda f: csv(with_shapes(f, "the_geom", shapely.to_wkt)),
    "pairs": lambda f: csv(
        f[["kind", "plot"]].assign(position=[f"[{x}, {y}]" for x, y in zip(f.x, f.y, strict=True)])
    ),
    "geoparquet": lambda f: parquet(with_shapes(f, "g", shapely.to_wkb), geo=GEO),
    "string view": lambda f: parquet(f, pa.string_view()),
    "bytes": lambda f: parquet(f, pa.binary()),
    "list of features": lambda f: json.dumps(features(f)),
    "xz": lambda f: lzma.compress(csv(f).encode()),
    "bzip2": lambda f: bz2.compress(csv(f).encode()),
    "zip": zipped,
    "xlsx with a mean": workbook,
    "ods": open_document,
}


def assert_holds(events, frame):
    expected = frame.sort_values(["kind", "plot", "x", "y"])
    assert np.allclose(events.patterns.points, expected[["x", "y"]], rtol=1e-12)
    assert events.labels[events.patterns.owners].tolist() == expected["kind"].tolist()
    assert events.patterns.counts.tolist() == expected.groupby(["kind", "plot"]).size().tolist()


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_patterns(form, tmp_path):
    for seed in range(4):
        content = FORMS[form](frame := table(seed))
        (tmp_path / "t").write_bytes(content if isinstance(content, bytes) else content.encode())
        assert_holds(read_patterns(tmp_path / "t", **KEYS), frame)


def test_a_folder_for_each_class_or_a_list_of_files(tmp_path):
    frame = table(1)
    for (kind, plot), own in frame.groupby(["kind", "plot"]):
        (tmp_path / kind).mkdir(exist_ok=True)
        np.savetxt(tmp_path / kind / f"plot{plot}.txt", own[["x", "y"]])
    assert_holds(read_patterns(tmp_path), frame)
    assert_holds(read_patterns(list(tmp_path.glob("*/*"))), frame)
    (tmp_path / "oak" / "plot9.txt").touch()
    events = read_patterns(tmp_path)
    assert (events.names[-1], events.patterns.counts[-1]) == ("plot9", 0)


def test_ids_that_start_again_in_each_file_stay_apart(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.csv").write_text("trial,t\n1,0.5\n2,0.7\n2,0.9\n")
    assert read_patterns(tmp_path, pattern="trial").patterns.counts.tolist() == [1, 2, 1, 2]
    (tmp_path / "b.csv").write_text("trial,t\n1,0.5\n2,0.7x\n")
    with pytest.raises(pp.InputError, match=r"b\.csv, line 3"):
        read_patterns(tmp_path, pattern="trial")


@pytest.mark.parametrize(
    ("text", "counts"),
    [
        ("0.1 0.5 0.9 1.2\n\n0.3\n0.2,0.4\n", [4, 0, 1, 2]),
        ("rose 0.1 0.5 0.9 1.2\nrose\nrose 0.3 0.4\n", [4, 0, 2]),
        ("0.5\n0.25\n0.75\n", [3]),
        ("1.5 2.5\n0.5 3.5\n2.5 0.5\n", [3]),
    ],
)
def test_text_without_a_header_loses_no_row(text, counts, tmp_path):
    (tmp_path / "t").write_text(text)
    assert read_patterns(tmp_path / "t").patterns.counts.tolist() == counts


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,0.5\n1,0.7\n2,0.1\n", "coords=…: column1, column2"),
        ('x,y,note\n1,2,ok\n3,4,"tall\n5,6,ok\n7,8,ok\n', "line 3.*quotation"),
        ("a_x,a_y,b_x,b_y\n1,2,3,4\n", "more than one set"),
        (",".join(f"gene{i}" * 30 for i in range(999)) + "\n" + "1," * 998 + "1\n", "^.{,1000}$"),
    ],
    ids=["ids or places", "quote", "two sets", "short message"],
)
def test_doubt_stops_the_reader(text, message, tmp_path):
    (tmp_path / "t").write_text(text)
    with pytest.raises(pp.InputError, match=message):
        read_patterns(tmp_path / "t")


def test_words_that_are_names_are_kept(tmp_path):
    rows = [f"{kind},{i},{i % 7},{ion}" for i, (kind, ion) in enumerate([("none", "Na"), ("SD", "Cl")] * 6)]
    (tmp_path / "t").write_text("\n".join(["kind,x,y,ion", *rows]))
    events = read_patterns(tmp_path / "t", label="kind", marks="ion")
    assert events.patterns.counts.tolist() == [6, 6] and set(events.patterns.marks["ion"]) == {"Na", "Cl"}


def test_like_sheets_stop_and_a_chart_is_named(tmp_path):
    import openpyxl

    with pd.ExcelWriter(tmp_path / "b.xlsx") as book:
        table(1).to_excel(book, sheet_name="june", index=False)
        table(2).assign(date="2020-07-01").to_excel(book, sheet_name="july", index=False)
        book.book.create_chartsheet("plot").add_chart(openpyxl.chart.BarChart())
    for sheet, message in ((None, "june, july.*sheet="), ("plot", "is a chart")):
        with pytest.raises(pp.InputError, match=message):
            read_patterns(tmp_path / "b.xlsx", sheet=sheet)
    assert "sheet: july" in read_patterns(tmp_path / "b.xlsx", sheet="july").notes


@pytest.mark.parametrize(
    ("name", "limit", "content", "options"),
    [
        ("UNPACKED_BYTES", 1e6, lambda: lzma.compress(b"x,y\n" + b"1,2\n" * 10**7, preset=0), {}),
        ("LINE_BYTES", 1e5, lambda: b"x,y\n1,2\n" + b"1" * 10**6, {}),
        ("ROWS", 9, lambda: parquet(table(1)), {}),
        ("LABELS", 9, lambda: csv(table(1)).encode(), {"label": "x", "coords": "y"}),
        ("PATTERNS", 3, lambda: csv(table(1)).encode(), KEYS),
        ("PERIODS", 3, lambda: csv(table(1)).encode(), {"time": "x", "every": 10}),
        ("THIN_PATTERNS", 9, lambda: csv(table(1)).encode(), {"pattern": "x", "coords": "y"}),
    ],
)
def test_a_limit_names_the_file_the_figure_and_its_variable(
    name, limit, content, options, tmp_path, monkeypatch
):
    (tmp_path / "big").write_bytes(content())
    monkeypatch.setenv(f"POINTPROC_MAX_{name}", str(limit))
    with pytest.raises(pp.InputError, match=rf"big: [\d,]+ .*POINTPROC_MAX_{name}"):
        read_patterns(tmp_path / "big", **options)


def test_a_read_that_fails_midway_leaves_no_work_behind(tmp_path, monkeypatch):
    """Work that Arrow still has in hand can hang the next read, or the exit."""
    (tmp_path / "big").write_bytes(lzma.compress(b"x,y\n" + b"1,2\n" * 10**7, preset=0))
    monkeypatch.setenv("POINTPROC_MAX_UNPACKED_BYTES", "1e6")
    held = pa.total_allocated_bytes()
    with pytest.raises(pp.InputError, match="UNPACKED_BYTES"):
        read_patterns(tmp_path / "big")
    assert pa.total_allocated_bytes() <= held


def test_a_missing_library_names_its_extra(tmp_path, monkeypatch):
    (tmp_path / "t.gpkg").write_bytes(b"SQLite format 3\0")
    monkeypatch.setitem(sys.modules, "geopandas", None)
    with pytest.raises(pp.InputError, match=r"pip install 'pointproc\[geo\]'"):
        read_patterns(tmp_path / "t.gpkg")
