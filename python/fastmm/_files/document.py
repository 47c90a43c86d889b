"""The lines of a text file that can hold data, each with its number for messages."""

import re
from dataclasses import dataclass

from .digits import excerpt, parse_int
from .entries import Number, ambiguous_mark, may_mark_thousands, parse_entry
from .limits import check_shape

# The fences and rules of Markdown count as comments. A spreadsheet's error values start with "#"
# and are entries.
_COMMENT = re.compile(r'"?(?:%|//|```|[|: +]*[-=]{3}[-=|: +]*$|#(?!N/A|N/V|DIV/0!|NAME\?|[A-Z]+!))')
_FILLER = ' \t,;"\u00a0\u3000\f\v'
_SEPARATORS = str.maketrans(',;"', "   ")


def fields(line: str) -> list[str]:
    """The fields of a line of a sparse format, whatever a spreadsheet put between them."""
    if ";" in line or len(line.split()) > 1:
        # Beside another separator, a comma between two digits belongs to a number.
        return re.sub(r'[;"]|,(?!\d)|(?<!\d),', " ", line).split()
    return line.translate(_SEPARATORS).split()


@dataclass(frozen=True)
class Document:
    """A text file with blank lines set aside from comments, and comments from the rest."""

    name: str
    limit: int
    lines: list[str]
    numbers: list[int]
    comments: list[tuple[int, str]]

    @classmethod
    def parse(cls, text: str, name: str, limit: int) -> "Document":
        document = cls(name, limit, [], [], [])
        for number, line in enumerate(text.split("\n"), 1):
            if line[:1].isdigit() or (line.strip(_FILLER) and not _COMMENT.match(line.lstrip())):
                if "#" in line:
                    line = re.split(r"(?<=[^\s,;|]) +# ", line, maxsplit=1)[0]
                document.lines.append(line)
                document.numbers.append(number)
            elif line.strip(_FILLER):
                document.comments.append((number, line.strip(_FILLER)))
        return document

    def place(self, index: int) -> str:
        """The file and the line of `lines[index]`, or of the last line if there is no such one."""
        if not self.numbers:
            return self.name
        return f"{self.name}, line {self.numbers[min(index, len(self.numbers) - 1)]}"

    def error(self, index: int, cause: str) -> ValueError:
        return ValueError(f"{self.place(index)}: {cause}")

    def truncated(self, cause: str) -> ValueError:
        return self.error(len(self.lines), f"the file is truncated: {cause}")

    def entry(self, index: int, text: str) -> Number:
        """An entry in a format where a point is always the decimal mark."""
        try:
            if "," in text and may_mark_thousands(text):
                raise ambiguous_mark(text)
            return parse_entry(text)
        except ValueError as error:
            raise self.error(index, str(error)) from None

    def natural(self, index: int, text: str, what: str) -> int:
        """A size, a count or a position."""
        if text.isdecimal() and len(text) < 100:
            return parse_int(text)
        try:
            value = parse_entry(text)
        except ValueError:
            value = -1
        if not isinstance(value, int) or not 0 <= value < 10**100:
            raise self.error(index, f"{excerpt(text)} is not a valid {what}")
        return value

    def shape(self, index: int, rows: str, columns: str) -> tuple[int, int]:
        """The size that a header claims, once it is known to fit in memory."""
        shape = (
            self.natural(index, rows, "number of rows"),
            self.natural(index, columns, "number of columns"),
        )
        check_shape(*shape, self.limit, self.place(index))
        return shape

    def after_title(self) -> int:
        """The index of the first line that starts with a number."""
        starts = (i for i, line in enumerate(self.lines) if re.match(r'[\s"]*[+-]?\d', line))
        return next(starts, len(self.lines))
