"""The manual's examples run, and its links lead somewhere. docs/contributing.md has the rules."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import pytest
from matplotlib import pyplot

from locinv_conic.cli import run

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
LINKED = [*PAGES, *sorted(ROOT.glob("[!.]*/README.md")), *sorted(ROOT.glob("notebooks/*.ipynb"))]

BLOCK = re.compile(
    r"^(?P<skip> *<!-- not run: .+ -->\n+)?"
    r"(?P<indent> *)```(?P<language>\w*)\n(?P<code>(?:.*\n)*?)(?P=indent)```$",
    re.MULTILINE,
)
SHELLS = ("sh", "bash", "shell")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def run_examples(page):
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        if block["skip"]:
            continue
        code = re.sub(f"(?m)^{block['indent']}", "", block["code"])
        if block["language"] == "python":
            # The padding makes a traceback name the page's own line.
            padding = "\n" * text.count("\n", 0, block.start("code"))
            exec(compile(padding + code, page, "exec"), names)
        elif block["language"] in SHELLS:
            for line in code.replace("\\\n", " ").splitlines():
                run_line(line)


def run_line(line):
    """Run the line's locinv commands in this process, which spares each the imports."""
    stated = re.search(r"# exits with (\d+)", line)
    words = shlex.split(line, comments=True)
    for command in shlex.join(words).split(" '&&' "):
        program, *arguments = shlex.split(re.split(r" '[|>]' ", command)[0]) or [""]
        if Path(program).name == "locinv":
            assert run(arguments) == (int(stated[1]) if stated else 0), line


def patches(page):
    blocks = BLOCK.finditer(page.read_text(encoding="utf-8"))
    return [block["code"] for block in blocks if block["language"] == "diff"]


def apply_patch(patch, folder):
    """Hunks have no line numbers: the lines that they keep or remove must occur once."""
    for name, changes in re.findall(r"^\+\+\+ (.*)\n((?:(?!\+\+\+ ).*\n)*)", patch, re.MULTILINE):
        file = folder / name
        text = file.read_text(encoding="utf-8") if file.exists() else ""
        for hunk in re.split(r"(?m)^@@.*\n", changes):
            lines = [line or " " for line in hunk.splitlines()]
            old, new = ("\n".join(x[1:] for x in lines if x[0] != other) for other in "+-")
            assert text.count(old) == 1, f"{name} does not have this once:\n{old}"
            text = text.replace(old, new)
        file.write_text(text, encoding="utf-8")


def run_on_patched_copy(page, folder):
    """In a process of its own, without compiling: numba's cache does not follow a copy."""
    for package in ("locinv_conic", "cuts"):
        shutil.copytree(ROOT / package, folder / package, ignore=lambda *_: ["__pycache__"])
    for patch in patches(page):
        apply_patch(patch, folder)
    environment = os.environ | {"PYTHONPATH": str(folder), "NUMBA_DISABLE_JIT": "1"}
    subprocess.run([sys.executable, __file__, page], env=environment, check=True)


def prose(page):
    text = page.read_text(encoding="utf-8")
    if page.suffix == ".ipynb":
        cells = json.loads(text)["cells"]
        text = "\n".join("".join(c["source"]) for c in cells if c["cell_type"] == "markdown")
    return BLOCK.sub("", text)


def anchors(page):
    """GitHub's names for the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    broken = []
    for link in re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page))):
        if re.match(r"\w+:", link):
            continue
        path, _, anchor = unquote(link).partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    return broken


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "instances", tmp_path / "instances")
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    pyplot.close("all")


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_examples_run(page, scratch):
    if patches(page):
        run_on_patched_copy(page, scratch)
    else:
        run_examples(page)


@pytest.mark.parametrize("page", LINKED, ids=name_of)
def test_the_links_resolve(page):
    assert broken_links(page) == []


@pytest.mark.parametrize(
    ("example", "error"),
    [
        ("```python\nzero = 0\n```\n\n```python\n1 / zero\n```", ZeroDivisionError),
        ("- In a list:\n\n  ```python\n  1 / 0\n  ```", ZeroDivisionError),
        ("```sh\nlocinv check missing\n```", AssertionError),
        ("```sh\ncd . && .venv/bin/locinv check \\\n  missing > log\n```", AssertionError),
        ("```sh\nlocinv check instances/us88  # exits with 2\n```", AssertionError),
    ],
)
def test_a_failing_example_is_caught_unless_it_is_marked(scratch, example, error):
    page = scratch / "page.md"
    page.write_text(example)
    with pytest.raises(error):
        run_examples(page)
    page.write_text(BLOCK.sub(lambda block: f"<!-- not run: it fails -->\n{block[0]}", example))
    run_examples(page)


def test_a_patch_changes_its_lines_or_fails(tmp_path):
    (tmp_path / "old.py").write_text("a\nb\nc\n")
    patch = "+++ old.py\n a\n+x\n@@\n-c\n+y\n+++ new.py\n+z\n"
    apply_patch(patch, tmp_path)
    assert [(tmp_path / name).read_text() for name in ("old.py", "new.py")] == ["a\nx\nb\ny\n", "z"]
    with pytest.raises(AssertionError, match="does not have this once"):
        apply_patch(patch, tmp_path)


def test_a_broken_link_is_caught(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# A `title`, here\n[a](#a-title-here) [b](page.md#other) [c](gone.md)")
    assert broken_links(page) == ["page.md#other", "gone.md"]


def test_nothing_says_to_install_this_project_from_an_index():
    sources = [*LINKED, ROOT / "pyproject.toml", *ROOT.glob("locinv_conic/**/*.py")]
    by_name = re.compile(r"locinv[-_]conic\[\w+\](?! ?@)|pip install \W*locinv\S*(?!\S| ?@)")
    assert by_name.search("pip install 'locinv-conic'")
    assert [path.name for path in sources if by_name.search(path.read_text("utf-8"))] == []


if __name__ == "__main__":
    run_examples(Path(sys.argv[1]))
