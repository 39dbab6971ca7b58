"""What a report is made of. Every string is plain text; the terminal and HTML lay it out."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Paragraph:
    """Running text, in bold if ``strong``."""

    text: str
    strong: bool = False


@dataclass(frozen=True)
class Table:
    """Rows under an optional header.

    Attributes:
        align: One of ``<`` and ``>`` per column; all ``<`` if left out. A last column that is
            aligned left is wrapped. No cell is ever cut.
        strong: The row to set in bold.
    """

    rows: Sequence[Sequence[str]]
    header: Sequence[str] = ()
    align: str = ""
    strong: int | None = None


@dataclass(frozen=True)
class Sketch:
    """Lines of a picture, in block characters; ``ascii`` is the same for poorer encodings."""

    lines: Sequence[str]
    ascii: Sequence[str]


Part = Paragraph | Table | Sketch
Document = Sequence[Part]
