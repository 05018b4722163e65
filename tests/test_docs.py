"""The manual's snippets run, its links lead somewhere, and it names all that is public."""

import contextlib
import doctest
import importlib
import inspect
import re
import shlex
import shutil
from pathlib import Path

import pytest

from machines import MECHANISMS
from scenarios import GENERATORS, HARD_INSTANCES
from scenarios.readers.options import Reading
from sim import Run
from sim.records.run_record import LISTS, SCALARS
from sim.records.settings import Settings
from tests.support.paths import ROOT

pytestmark = pytest.mark.usefixtures("blank_pictures")
PAGES = {page.name: page for page in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])}
TEXTS = {name: page.read_text(encoding="utf-8") for name, page in PAGES.items()}
GUIDE = sorted(page.name for page in ROOT.glob("docs/guide/*.md"))
BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_CODE = shutil.ignore_patterns("*.py", "__pycache__")
MODULES = ("machines", "agents", "sim", "sim.figures", "sim.statistics", "scenarios")


@pytest.mark.parametrize("name", [name for name, text in TEXTS.items() if "```" in text])
def test_snippets_run(name, cli, tmp_path):
    """A block with `file=` is saved. The README's set-up commands are run by CI itself. Studies are cut short."""
    text = re.sub(r"(replications[ =]+)\d\d", r"\g<1>2", TEXTS[name]).replace("precision=0.1", "precision=0.5")
    blocks, names = BLOCK.findall(text), {}
    assert 2 * len(blocks) == TEXTS[name].count("```")
    shutil.copytree(ROOT / "scenarios" / "examples", tmp_path / "scenarios" / "examples", ignore=_CODE)
    with contextlib.chdir(tmp_path):
        for language, file, code in blocks:
            if file:
                Path(file).write_text(code, encoding="utf-8")
            elif language == "python":
                exec(code, names)
            elif language not in ("mermaid", "powershell", "text"):
                for program, *arguments in map(shlex.split, code.splitlines()):
                    assert program == "python3" or (program == "coordsim" and cli(*arguments))


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for path, anchor in re.findall(r"\]\((?!https)([^)#]*)#?([^)]*)\)", TEXTS[name]):
        target = PAGES[name].parent / path if path else PAGES[name]
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", TEXTS[target.name], re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("api.md", [name for module in MODULES for name in importlib.import_module(module).__all__]),
        ("scenarios.md", Settings.model_fields),
        ("inputs.md", [*Reading.model_fields, *GENERATORS]),
        ("outputs.md", [*SCALARS, *LISTS]),
        ("mechanisms.md", MECHANISMS),
        ("exact.md", HARD_INSTANCES),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_everything_is_named(page, names):
    assert [name for name in names if f"`{name}`" not in TEXTS[page]] == []


def test_the_guide_is_short_and_each_page_begins_with_code():
    assert len(PAGES) == len([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])  # No two pages have one name.
    assert sum(len(TEXTS[name].split()) for name in GUIDE) <= 6000
    assert [name for name in GUIDE if len(TEXTS[name].partition("```")[0].split()) > 60] == []


PUBLIC = {
    f"{module}.{name}": value
    for module in MODULES
    for name in importlib.import_module(module).__all__
    if callable(value := getattr(importlib.import_module(module), name))
}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_names_the_parameters_and_the_result_and_its_examples_run(name):
    value = PUBLIC[name]
    text = f"{inspect.getdoc(value)}\n\n{value.__init__.__doc__}"
    assert value.__doc__
    if not (inspect.isclass(value) and issubclass(value, Exception | Run)):  # outputs.md defines a run's values
        parameters = inspect.signature(value).parameters
        assert [one for one in parameters if one[0] != "_" and f"{one}: " not in text] == []
    if inspect.isfunction(value) and inspect.signature(value).return_annotation is not None:
        assert "Returns:" in text
    examples = doctest.DocTestParser().get_doctest(text, {value.__name__: value}, name, None, None)
    assert doctest.DocTestRunner().run(examples).failed == 0


def test_the_page_on_the_paper_names_code_and_tests_that_exist():
    places = re.findall(r"`(\w+)` in `(\S+\.py)`", TEXTS["paper.md"])
    assert len(places) > 15
    for name, path in places:
        assert re.search(rf"(def|class) {name}\b|^ +{name}\b.* = ", (ROOT / path).read_text("utf-8"), re.MULTILINE)
    tests = "".join(path.read_text("utf-8") for path in ROOT.glob("tests/**/test_*.py"))
    assert [name for name in re.findall(r"`(test_\w+)`", TEXTS["paper.md"]) if f"def {name}(" not in tests] == []


def test_the_readme_shows_the_real_output_of_its_scenario(cli, write):
    blocks = {language: code for language, _, code in reversed(BLOCK.findall(TEXTS["README.md"]))}
    lines = cli("run", write("scenario.toml", blocks["toml"])).splitlines()
    assert blocks["text"].splitlines() == [line for line in lines if not line.startswith("  run ")]
