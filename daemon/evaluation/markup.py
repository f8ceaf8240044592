"""The report's pieces of HTML. Each takes text, and escapes it unless it is already `Html`."""

from collections.abc import Iterable, Sequence
from html import escape


class Html(str):
    """Markup that is safe to show as it is."""


def join(*pieces: str) -> Html:
    return Html("".join(piece if isinstance(piece, Html) else escape(piece) for piece in pieces))


def element(tag: str, *content: str, **attributes: str) -> Html:
    """`tag` may carry classes, as in "td.num". In the name of an attribute, `_` stands for `-`."""
    name, *classes = tag.split(".")
    given = {"class": " ".join(classes), **attributes}
    written = "".join(f' {key.replace("_", "-")}="{escape(value)}"' for key, value in given.items() if value)
    return Html(f"<{name}{written}>{join(*content)}</{name}>")


def card(title: str, *content: str) -> Html:
    return element("section.card", element("h2", title), *content)


def note(text: str) -> Html:
    return element("p.note", text)


def tile(label: str, value: str, *notes: str) -> Html:
    lines = (element("dd.note", text) for text in notes if text)
    return element("div", element("dt", label), element("dd", value), *lines)


def folded(summary: str, *content: str) -> Html:
    return element("details", element("summary", summary), *content)


def remarked(text: str, remark: str) -> Html:
    """Text with a smaller remark after it."""
    return join(text, " ", element("span.note", remark)) if remark else join(text)


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Html:
    """A row is its name, then figures. On a narrow screen each figure stands over a copy of its heading."""
    head = element("tr", element("th", headings[0]), *(element("th.num", text) for text in headings[1:]))
    body = (
        element(
            "tr",
            element("th", name, scope="row"),
            *(element("td.num", cell, data_label=on) for on, cell in zip(headings[1:], cells, strict=True)),
        )
        for name, *cells in rows
    )
    return element("div.scroll", element("table.figures", element("thead", head), element("tbody", *body)))
