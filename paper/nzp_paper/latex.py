"""Turns plain text into LaTeX. Nothing else in this package writes any."""
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

SPECIAL = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
           "`": r"\textasciigrave{}", "×": r"$\times$", "µ": r"\textmu{}", "\n": " ",
           "\N{EN DASH}": "--", "\N{MINUS SIGN}": "$-$"}
SPECIAL |= {letter: "\\" + letter for letter in "#$%&_{}"}
# These would form ligatures, or be taken for the options of a line break before them.
SPECIAL |= {letter: "{" + letter + "}" for letter in "-[]*<>"}


@dataclass(frozen=True)
class Styled:
    text: str
    command: str  # such as textbf


@dataclass(frozen=True)
class Wide:
    """A heading over several columns."""
    text: str
    columns: int


Cell = str | int | Styled | Wide


def escape(text: str) -> str:
    """A character that the fonts may lack is shown by its number."""
    def one(letter: str) -> str:
        if letter in SPECIAL:
            return SPECIAL[letter]
        known = " " <= letter <= "~" or "À" <= letter <= "ÿ"
        return letter if known else f"(U+{ord(letter):04X})"
    return "".join(map(one, text))


def cell(value: Cell) -> str:
    if isinstance(value, Styled):
        return f"\\{value.command}{{{escape(value.text)}}}"
    if isinstance(value, Wide):
        return f"\\multicolumn{{{value.columns}}}{{c}}{{{escape(value.text)}}}"
    return escape(str(value))


@dataclass
class Table:
    head: Sequence[Sequence[Cell]]
    blocks: Sequence[Sequence[Sequence[Cell]]]  # groups of rows, with a rule between them
    text_columns: int = 1  # the others hold numbers


def tabular(table: Table) -> str:
    def lines(rows: Iterable[Sequence[Cell]]) -> str:
        return "".join(" & ".join(map(cell, row)) + " \\\\\n" for row in rows)
    shape = "l" * table.text_columns + "r" * (len(table.head[-1]) - table.text_columns)
    body = "\\midrule\n".join(map(lines, [table.head, *table.blocks]))
    return f"\\begin{{tabular}}{{{shape}}}\n\\toprule\n{body}\\bottomrule\n\\end{{tabular}}"


# By the name of a macro: a text, paragraphs or a table. An empty one is left out of the paper.
Content = dict[str, str | list[str] | Table]


def definitions(content: Content) -> str:
    def body(value: str | list[str] | Table) -> str:
        if isinstance(value, Table):
            return tabular(value) if value.blocks else ""
        return escape(value) if isinstance(value, str) else "\n\n".join(map(escape, value))
    return "".join(f"\\def\\{name}{{{body(value)}}}\n" for name, value in content.items())
