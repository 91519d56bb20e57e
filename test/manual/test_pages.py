"""The manual holds together: its links, its index, and what it says of names in the source."""

import os
import re
from functools import cache

from markdown_it import MarkdownIt

from manual.pages import ROOT, run

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]
SOURCES = [
    path
    for folder in ("bringup", "controllers", "description", "hardware", "vision", "examples")
    for path in (ROOT / folder).rglob("*")
    if path.suffix in (".py", ".cpp", ".hpp", ".yaml", ".xml", ".xacro")
]


@cache
def parsed(page):
    """The anchors that GitHub gives a page's headings, and the targets of its links and images."""
    tokens, anchors, targets = MarkdownIt().enable("table").parse(page.read_text("utf-8")), [], []
    for before, token in zip([None, *tokens], tokens, strict=False):
        parts = token.children or []
        targets += [part.attrs[key] for part in parts for key in ("href", "src") if key in part.attrs]
        if before and before.type == "heading_open":
            anchors.append(
                re.sub(r"[^\w -]", "", "".join(p.content for p in parts).lower()).replace(" ", "-")
            )
    return anchors, targets


def links(page):
    """Each link within the repository, as its file and its anchor."""
    for target in parsed(page)[1]:
        if "://" not in target:
            path, _, anchor = target.partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


def test_the_generated_pages_are_current():
    run("python docs/generate --check", ROOT)


def test_every_link_and_anchor_resolves():
    broken = [
        f"{page.name}: {os.path.relpath(file, page.parent)}#{anchor}"
        for page in PAGES
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in parsed(file)[0])
    ]
    assert not broken and sum(len(parsed(page)[1]) for page in PAGES) > len(PAGES)


def test_the_readme_leads_to_every_page_and_every_concept_has_a_picture():
    assert set(PAGES[1:]) <= {file for file, _ in links(ROOT / "README.md")}
    for page in ROOT.glob("docs/concepts/*.md"):
        assert any(file.parent.name == "images" for file, _ in links(page)), page.name


def test_the_pages_that_the_source_names_exist():
    texts = (path.read_text("utf-8") for path in (*SOURCES, ROOT / "package.xml"))
    named = {name for text in texts for name in re.findall(r"\bdocs/[\w/-]+\.md", text)}
    assert named and not [name for name in named if not (ROOT / name).is_file()]


def test_the_topics_page_has_each_of_the_controller_s_own_names():
    texts = (path.read_text("utf-8") for path in SOURCES if {"plugin", "ros"} & set(path.parts[-3:]))
    mine = (text for text in texts if "sidestep_controllers" in text or "rclcpp" in text)
    names = {name for text in mine for name in re.findall(r'"(?:~|\{name\})/(\w+)"', text)}
    page = (ROOT / "docs/reference/topics.md").read_text("utf-8")
    assert len(names) > 8 and not [name for name in names if f"`~/{name}`" not in page]
