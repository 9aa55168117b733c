"""The Help pages, which show the manual's Markdown files."""

import re
from functools import cache
from typing import NamedTuple

from fastapi import APIRouter
from fastapi.responses import Response
from markdown_it import MarkdownIt
from markdown_it.token import Token
from markupsafe import Markup

from daq.lab.errors import NotFound
from daq.lab.standard_folders import MANUAL
from daq.web.downloads import inline_file
from daq.web.request_context import Analyst

router = APIRouter()

_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")
_PAGE_LINK = re.compile(r"(?P<page>[\w-]+)\.md(?P<section>#.*)?")


class ManualPage(NamedTuple):
    """A page of the manual, as HTML."""

    title: str
    html: Markup
    sections: list[tuple[str, str]]  # the anchor and the title of each second-level heading


@router.get("/help")
def contents_page(context: Analyst) -> Response:
    """Show the manual's table of contents."""
    return manual_page(context, "index")


@router.get("/help/images/{name}.png")
def manual_image(context: Analyst, name: str) -> Response:
    """Return one of the manual's screenshots."""
    for path in (MANUAL / "images").glob("*.png"):
        if path.stem == name:
            return inline_file(".png", path.read_bytes())
    raise NotFound("The manual has no such image.")


@router.get("/help/{name}")
def manual_page(context: Analyst, name: str) -> Response:
    """Show one page of the manual."""
    if name not in {path.stem for path in MANUAL.glob("*.md")}:
        raise NotFound("The manual has no such page. Select Help in the menu for the contents.")
    return context.page("help.html", manual=_render_page(name), is_contents=name == "index")


def heading_anchor(title: str) -> str:
    """Return a heading's anchor, as GitHub forms it, so that links work in both places."""
    return re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")


@cache
def _render_page(name: str) -> ManualPage:
    tokens = _MARKDOWN.parse((MANUAL / f"{name}.md").read_text("utf-8"))
    headings = []
    for index, token in enumerate(tokens):
        if token.type == "heading_open":
            title = "".join(child.content for child in tokens[index + 1].children or ())
            token.attrSet("id", heading_anchor(title))
            headings.append((token.tag, title))
        elif token.attrs.pop("style", None) == "text-align:right":  # inline styles are blocked
            token.attrSet("class", "number")
        elif token.type == "table_open":
            token.attrs |= {"class": "slim", "tabindex": "0"}  # the keyboard can scroll the table
        elif token.type == "fence":
            token.attrSet("tabindex", "0")
        for child in token.children or ():
            _adapt_address(child)
    html = Markup(_MARKDOWN.renderer.render(tokens, _MARKDOWN.options, {}))
    sections = [(heading_anchor(title), title) for tag, title in headings if tag == "h2"]
    return ManualPage(headings[0][1], html, sections)


def _adapt_address(token: Token) -> None:
    """Point a link or an image to its Help address. A link to a source file becomes plain text."""
    if token.type == "image":
        token.attrSet("src", f"/help/{token.attrs['src']}")
    elif token.type == "link_open":
        target = str(token.attrs["href"])
        if link := _PAGE_LINK.fullmatch(target):
            token.attrSet("href", f"/help/{link['page']}{link['section'] or ''}")
        elif not target.startswith(("#", "https://")):
            del token.attrs["href"]
