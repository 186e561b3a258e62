"""The manual against the product: its commands, flags and links exist, and it explains every column."""

import itertools
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import pointproc as pp
from pointproc.features.registry import MEASURES
from pointproc.flows.cli.parser import COLUMN_SECTIONS, _build
from pointproc.storage import read_patterns
from pointproc.storage.results import variables
from pointproc.storage.store.layout import Kind

ROOT = Path(__file__).parents[1]
PAGES = {
    path.name: path.read_text("utf-8") for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
}
TOP, COMMANDS = _build()
HERE = "--untracked --no-report --workers 1"


def flags_of(parser):
    return {flag for action in parser._actions for flag in action.option_strings}


def prose(text):
    return re.sub(r"^```.*?^```", "", text, flags=re.DOTALL | re.MULTILINE)


def quoted(text):
    return set(re.findall(r"`([^`\n]+)`", text))


def anchors(text):
    headings = re.findall(r"^#+ (.*)", prose(text), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def section(name):
    return PAGES["columns.md"].split(f"\n## {name}\n")[1].split("\n## ")[0]


def unexplained(columns, names):
    """In a name, … stands for any text."""
    pattern = re.compile("|".join(re.escape(name).replace("…", ".*") for name in names - {"…"}))
    return sorted(column for column in columns if not pattern.fullmatch(column))


@pytest.mark.parametrize("page", PAGES)
def test_the_commands_and_flags_that_a_page_names_exist(page):
    text = PAGES[page].replace("\\\n", " ")
    for name, rest in re.findall(r"(?:^|[`'])pointproc ([a-z]+)([^`#\n]*)", text, re.MULTILINE):
        if name in COMMANDS or f"`pointproc {name}" in text or "--" in rest:
            assert set(re.findall(r" (--[a-z-]+)", rest)) <= flags_of(COMMANDS[name]), (name, rest)
    known = flags_of(TOP).union(*map(flags_of, COMMANDS.values()))
    assert set(re.findall(r"--[a-z][a-z-]*", " ".join(quoted(prose(text))))) <= known


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_to_a_heading(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#([^)]+)\)", PAGES[page]):
        assert anchor in anchors(PAGES[Path(target).name or page]), f"{target}#{anchor}"


def test_no_page_names_a_folder_that_users_lack():
    assert [page for page, text in PAGES.items() if re.search(r"\.\./shared|\bshared/", text)] == []


def test_the_help_leads_to_the_manual():
    assert set(COLUMN_SECTIONS) <= set(COMMANDS)
    assert set(COLUMN_SECTIONS.values()) <= anchors(PAGES["columns.md"])
    named = set(re.findall(r"\w+", " ".join(quoted("".join(map(prose, PAGES.values()))))))
    assert set(COMMANDS) <= named
    for parser in (TOP, *COMMANDS.values()):
        assert set(re.findall(r"docs/([\w-]+\.md)", parser.format_help())) <= set(PAGES)


def test_every_variable_and_stage_is_explained():
    """`show` can print any of them."""
    tables = [value for name, value in vars(variables).items() if name.isupper() and name[0] != "_"]
    names = quoted(PAGES["querying.md"] + section("show") + section("evaluate"))
    assert {name for name in set().union(*tables) - names if name.rpartition("_")[0] not in names} == set()
    assert set(Kind) <= quoted(section("status"))


@pytest.mark.parametrize("axes", ["x", "xy", "xyz"])
def test_every_feature_is_explained_under_its_family(axes):
    rows = [line.split("|") for line in PAGES["features.md"].splitlines() if line.startswith("| `")]
    names = {family: quoted(row[3]) for row in rows for family in quoted(row[1])}
    assert set(names) == set(MEASURES)
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.random((120, len(axes) + 2)), columns=[*axes, "M", "N"])
    table = table.assign(pattern=np.arange(120) % 2, type=rng.choice(["A", "B", "C"], 120))
    features = pp.Features("all").fit(read_patterns(table, marks="type,M,N").patterns)
    columns = pd.Series(features.get_feature_names_out()).groupby(np.array(features.families_))
    missing = {family: unexplained(each, names[family])[:5] for family, each in columns}
    assert {family: each for family, each in missing.items() if each} == {}


def printed_columns(text):
    """The keys of JSON, the header of CSV, or else the headings of tables and the names of indented lines."""
    lines = text.splitlines()
    if text[0] in "[{":
        found = json.loads(text)
        return set(found[0] if isinstance(found, list) else found)
    if re.fullmatch(r"\w+(,\w+)+", lines[0]):
        return set(lines[0].split(","))
    if not (rules := [at for at, line in enumerate(lines) if re.fullmatch(r"-+(  -+)*", line)]):
        return {re.split(r"  +", line.strip())[0] for line in lines if line.startswith("  ")}
    columns = set()
    for at in rules:
        header = list(itertools.takewhile(str.strip, reversed(lines[:at])))[::-1]
        header = [line for line in header if "replications ×" not in line]
        for rule in re.finditer("-+", lines[at]):
            columns.add(" ".join(" ".join(line[rule.start() : rule.end()] for line in header).split()))
    return columns


@pytest.fixture
def explained(command):
    """Runs a command, and requires each column in its section, or in those that the section refers to."""

    def check(line, own="", also=()):
        words = shlex.split(line)
        columns = printed_columns(command(*words).stdout)
        text = "".join(map(section, [COLUMN_SECTIONS[words[0]], *also]))
        assert columns, line
        assert unexplained(columns - set(own.split()), quoted(text)) == [], line

    return check


@pytest.fixture
def events(tmp_path):
    rng = np.random.default_rng(0)
    rows = [
        {"label": "ab"[pattern // 6], "pattern": pattern, "donor": pattern // 2, "age": pattern, "t": time}
        for pattern in range(12)
        for time in rng.uniform(0, 5, 12 + 2 * pattern)
    ]
    pd.DataFrame(rows).to_csv(tmp_path / "events.csv", index=False)
    return "events.csv --window 0:5"


def test_the_columns_on_a_table_of_events(events, explained, command):
    explained(f"preview {events} --group donor")
    explained(f"compare {events}")
    explained(f"compare {events} --format csv")
    for target in ("--group donor", "--outcome age"):
        explained(f"evaluate {events} {target} --methods count --folds 2 --permutations 1 {HERE}")
        command(*shlex.split(f"train {events} {target} --method count --out count.model"))
        explained("predict count.model events.csv --format json")
    explained(f"plan {events} --methods count --vary train=6 --vary T=5 {HERE}")


def test_the_columns_of_fits_and_diagnoses(events, explained, command):
    for form in ("table", "json"):
        one = f"{events} --where pattern=11 --format {form}"
        explained(f"fit {one}")
        explained(f"diagnose {one} --simulations 19", also=["fit"])
        explained(f"diagnose {one} --simulations 19 --against poisson", also=["fit"])
    explained(f"fit {events} --model poisson --where pattern=11 --format json")


def test_the_columns_of_a_study(explained, tmp_path):
    study = {
        "replications": 2,
        "train": 4,
        "test": 4,
        "classes": {"rate": [1, 4]},
        "grid": {"T": [1, 5]},
        "window": {"box": [[0, "T"]]},
        "process": {"type": "poisson", "intensity": "rate"},
        "methods": ["bayes", "count"],
    }
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(study), "utf-8")
    own = "T bayes count"
    explained("simulate study.yaml")
    explained("run study.yaml --dry-run")
    explained(f"run study.yaml {HERE}", own)
    for query in ("best study.zarr", "gap study.zarr", "reach study.zarr 0.8"):
        explained(query, own, also=["show"])
        explained(f"{query} --format csv", own, also=["show"])
