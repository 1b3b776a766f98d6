"""XML with line numbers, without namespaces, and with nothing that can expand."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from wanlab.common.errors import InputError
from wanlab.common.text import MAX_NESTING


@dataclass
class Element:
    tag: str
    line: int
    attributes: dict[str, str] = field(default_factory=dict)
    children: list["Element"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def place(self) -> str:
        return f"line {self.line}"

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    def all(self, path: str) -> Iterator["Element"]:
        tag, _, rest = path.partition("/")
        for child in self.children:
            if child.tag == tag:
                yield from child.all(rest) if rest else [child]

    def text_of(self, path: str) -> str | None:
        return next((each.text for each in self.all(path)), None)


def parse_xml(text: str) -> Element:
    parser, open_elements = expat.ParserCreate("utf-8"), [Element("", 0)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(open_elements) > MAX_NESTING:
            raise InputError(f"line {parser.CurrentLineNumber}: nested more than {MAX_NESTING} deep")
        element = Element(tag.rpartition(":")[2], parser.CurrentLineNumber, attributes)
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def refuse_entity(*_: object) -> None:
        raise InputError(f"line {parser.CurrentLineNumber}: XML entity declarations are not allowed")

    parser.StartElementHandler, parser.EntityDeclHandler = start, refuse_entity
    parser.EndElementHandler = lambda _tag: open_elements.pop()
    parser.CharacterDataHandler = lambda piece: open_elements[-1].pieces.append(piece)
    try:
        # The text is already decoded, whatever its declaration says.
        parser.Parse(re.sub(r"\A(\s*)<\?xml[^>\n]*\?>", r"\1", text).encode(errors="replace"), True)
    except expat.ExpatError as error:
        raise InputError(
            f"line {error.lineno}: this is not valid XML: {expat.ErrorString(error.code)}"
        ) from None
    return open_elements[0].children[0]
