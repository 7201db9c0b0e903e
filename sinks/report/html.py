"""HTML in which every string is text, unless it is marked as `Html`."""

from collections.abc import Iterable, Sequence
from html import escape


class Html(str):
    """Markup that is safe as it stands."""


def tag(name: str, *children: object, css: str = "", **attributes: str) -> Html:
    inner = "".join(
        child if isinstance(child, Html) else escape(str(child))
        for child in children
        if child is not None
    )
    given = {"class": css, **attributes}
    listed = "".join(f' {key}="{escape(value)}"' for key, value in given.items() if value)
    return Html(f"<{name}{listed}>{inner}</{name}>")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Html:
    head = tag("thead", tag("tr", *(tag("th", cell) for cell in header))) if header else None
    body = (tag("tr", *(tag("td", cell) for cell in row)) for row in rows)
    return tag("table", head, tag("tbody", *body))


def figure(svg: str | None, caption: str = "", css: str = "") -> Html:
    if svg is None:
        return tag("figure", tag("p", "Not available", css="absent"), tag("figcaption", caption))
    return tag("figure", Html(svg), tag("figcaption", caption), css=css)
