"""What MkDocs needs to build the site from Markdown that is written to be read in the checkout."""

import importlib
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[1]
MODULES = ("machines", "agents", "sim", "sim.figures", "sim.statistics", "scenarios")
BESIDE_THE_MANUAL = (
    "CHANGELOG.md",
    "CONTRIBUTING.md",
    "LICENSE",
    "CITATION.cff",
    "scenarios/examples/*.*",
    "benchmarks/peers.py",
)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the README, the other files that the manual links to, and a page of reference for each module."""
    files.append(File.generated(config, "index.md", abs_src_path=str(ROOT / "README.md")))
    for path in (path for pattern in BESIDE_THE_MANUAL for path in ROOT.glob(pattern)):
        files.append(File.generated(config, path.relative_to(ROOT).as_posix(), abs_src_path=str(path)))
    for name in MODULES:
        module = importlib.import_module(name)
        entries = [f"::: {name}.{one}" for one in module.__all__ if callable(getattr(module, one))]
        files.append(File.generated(config, f"signatures/{name}.md", content="\n\n".join([f"# {name}", *entries])))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """In the site, the content of docs/ and the files of the checkout's top folder lie side by side."""
    up = "../" * page.file.src_uri.count("/")
    markdown = markdown.replace(f"]({up}../", f"]({up}").replace("](docs/", "](").replace("README.md", "index.md")
    return re.sub(r"^```(\w+) file=(\S+)$", r"Save this as `\2`:\n\n```\1", markdown, flags=re.MULTILINE)
