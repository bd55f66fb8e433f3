"""The examples in the docs run, and print what the docs say."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


def python_of(page):
    return "\n".join(blocks(page, "python"))


def promised(page):
    return re.findall(r"print\(.*\)  # (.*)", python_of(page))


# The benchmark in paper.md writes files, and tests/api/test_benchmark.py runs it.
EXAMPLES = [page for page in PAGES if promised(page) and page.name != "paper.md"]


@pytest.mark.filterwarnings("error::scipy.optimize.OptimizeWarning")
@pytest.mark.parametrize("page", EXAMPLES, ids=lambda page: page.name)
def test_the_python_examples(page, capsys):
    exec(python_of(page), {})
    assert capsys.readouterr().out.splitlines() == promised(page)


def test_the_sample_output(cli):
    (sample,) = blocks("README.md", "console")
    command, *lines = sample.splitlines()
    printed = cli(command.removeprefix("$ vobench ")).stdout.splitlines()
    assert [line for line in lines if line not in printed] == ["..."]


def test_the_headlines_are_the_published_ones():
    def rows(page):
        lines = (ROOT / page).read_text("utf-8").splitlines()
        cells = (re.sub(r" +", " ", line) for line in lines)
        return [row for row in cells if re.match(r"\| (No bounds|Bounds|Residuals) \|", row)]

    assert rows("README.md") == rows("results/cutest/headlines.md")[:8]


def test_the_example_files(cli, write, tmp_path):
    problem, solver = blocks("docs/files.md", "python")
    write("mine.py", problem)
    write("my_solver.py", solver)
    write("c.yaml", *blocks("docs/files.md", "yaml"))
    cli("check mine.py")
    cli("run mine.py --method my_solver.py")
    assert "48 to run" in cli("bench c.yaml --out out").stderr
    assert ",error," not in (tmp_path / "out/runs.csv").read_text().partition("\n")[2]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            text = target.read_text("utf-8").lower().replace("?", "")
            assert f"# {anchor.replace('-', ' ')}\n" in text, anchor
