"""HTML built as a tree, so that whatever comes from a file is text and can be nothing else."""

import json
from collections.abc import Iterable, Sequence
from typing import Any
from xml.etree.ElementTree import Element

Content = Element | str


def element(tag: str, *children: Content, **attributes: str) -> Element:
    """`tag` may carry classes: "td.number.dim"."""
    name, *classes = tag.split(".")
    node = Element(name, ({"class": " ".join(classes)} if classes else {}) | attributes)
    for child in children:
        if isinstance(child, Element):
            node.append(child)
        elif len(node):
            node[-1].tail = (node[-1].tail or "") + child
        else:
            node.text = (node.text or "") + child
    return node


def section(title: str, lead: str, *children: Content) -> Element:
    return element("section", element("h2", title), element("p.lead", lead), *children)


def table(headings: Sequence[str], rows: Iterable[Sequence[Content]]) -> Element:
    """A heading that starts with ">" has a column of numbers."""
    kinds = [".number" if heading.startswith(">") else "" for heading in headings]

    def line(tag: str, cells: Sequence[Content]) -> Element:
        return element("tr", *(element(tag + kind, cell) for kind, cell in zip(kinds, cells, strict=True)))

    head = element("thead", line("th", [heading.removeprefix(">") for heading in headings]))
    return element("div.table", element("table", head, element("tbody", *(line("td", row) for row in rows))))


def bar(parts: Iterable[tuple[str, float]]) -> Element:
    """Parts of a whole, each a class and a share. The style sheet keeps the smallest in sight."""
    spans = (element(f"span.{kind}", style=f"width:{share:.2%}") for kind, share in parts if share > 0)
    return element("div.bar", *spans)


def legend(*keys: tuple[str, str]) -> Element:
    return element("p.legend", *(element("span", element(f"i.{kind}"), text) for kind, text in keys))


def chart(title: str, remark: str, figure: dict[str, Any]) -> Element:
    """Names stay out of the figure, since plotly.js would read markup in them."""
    plot = element("div.plot", style=f"height:{figure['layout']['height']}px")
    plot.set("data-figure", json.dumps(figure, separators=(",", ":"), allow_nan=False))
    return element("figure", element("figcaption", element("b", title), f" {remark}"), plot)
