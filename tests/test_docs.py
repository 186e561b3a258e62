"""Runs the manual's examples, each page in order in a folder of its own.

`sh` and `python` blocks are run. A block that opens with a comment naming a file is saved as that file.
"""

import re
import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(sh|python|yaml)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.services
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_examples_run(page, shell, scheduler):
    if page.name == "querying.md":
        small = (
            "--set",
            "replications=2",
            "--set",
            "train=5",
            "--set",
            "test=5",
            "--set",
            "methods=bayes,count",
        )
        shell("run", "rates", *small, "--untracked", "--no-report", "--scheduler", scheduler)
    script = ""
    for language, text in blocks(page):
        if named := re.match(r"# (\w+\.(py|yaml))\n", text):
            (shell.folder / named[1]).write_text(text, "utf-8")
        elif language == "sh":
            shell.run("bash", "-e", "-o", "pipefail", "-c", text)
        elif language == "python" and not text.startswith("# pointproc/"):  # other tests run those
            script += text
    (shell.folder / "examples.py").write_text(script, "utf-8")
    assert shell.run(sys.executable, "examples.py").stdout or "print" not in script
    if (shell.folder / "table.tex").exists() and shutil.which("pdflatex"):
        paper = r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{table}\end{document}"
        shell.run("pdflatex", "-halt-on-error", "-jobname=paper", paper)
    if page.with_suffix(".png").exists():  # copy it to docs/ if the example changes
        assert (shell.folder / page.with_suffix(".png").name).stat().st_size > 10_000


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
