"""Pieces of HTML. Text passes through `text`, so that whatever a study holds stays text."""
import base64
import html
from collections.abc import Iterable

from matplotlib.figure import Figure

from .common import HOME, printable
from .plots import render
from .tables import Table


def text(value: object) -> str:
    return html.escape(printable(value))


def tag(name: str, value: object, style: str = "") -> str:
    attribute = f' class="{style}"' if style else ""
    return f"<{name}{attribute}>{text(value)}</{name}>\n"


def bullets(items: Iterable[str]) -> str:
    return f"<ul>{''.join(tag('li', item) for item in items)}</ul>\n"


def table(rows: Table, style: str = "numbers") -> str:
    lines = "".join(f"<tr>{''.join(tag('td' if number else 'th', cell) for cell in row)}</tr>"
                    for number, row in enumerate(rows))
    return f'<div class="scroll"><table class="{style}">{lines}</table></div>\n'


def picture(figure: Figure, caption: str) -> str:
    data = base64.b64encode(render(figure, "svg")).decode()
    return (f'<figure><img alt="{text(caption)}" src="data:image/svg+xml;base64,{data}">'
            f"{tag('figcaption', caption)}</figure>\n")


def folded(summary: str, body: str, unfolded: bool = False) -> str:
    return f"<details{' open' * unfolded}>{tag('summary', summary)}{body}</details>\n"


def document(title: str, sections: list[tuple[str, str]], opening: str) -> str:
    links = " ".join(f'<a href="#s{number}">{text(name)}</a>'
                     for number, (name, _) in enumerate(sections))
    body = "".join(f'<h2 id="s{number}">{text(name)}</h2>\n{content}'
                   for number, (name, content) in enumerate(sections))
    return ('<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f"{tag('title', title)}<style>\n{(HOME / 'templates/report.css').read_text()}</style>"
            f"</head><body>\n{tag('h1', title)}<nav>{links}</nav>\n{opening}{body}</body></html>\n")
