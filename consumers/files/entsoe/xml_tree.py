"""An XML document as a tree with line numbers, without namespaces. No DTD is read, so no entity is expanded."""

import re
from dataclasses import dataclass, field
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException
from defusedxml.sax import parseString

from consumers.files.problems import XML_ELEMENTS, FileError
from consumers.files.text import decode_text

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_DEPTH = 32


@dataclass(slots=True)
class Node:
    file: str
    name: str
    line: int
    text: str = ""
    children: list["Node"] = field(default_factory=list)

    def problem(self, cause: str, flag: str | None = None) -> FileError:
        return FileError(f"{self.file}:{self.line}", cause, flag)

    def all(self, name: str) -> list["Node"]:
        return [child for child in self.children if child.name == name]

    def find(self, *names: str) -> "Node | None":
        """The child with the first of these names that any has. Schema versions differ in them."""
        for name in names:
            if len(found := self.all(name)) > 1:
                raise found[1].problem(f"{self.name} has more than one {name}")
            if found:
                return found[0]
        return None

    def need(self, *names: str) -> "Node":
        if (child := self.find(*names)) is None:
            raise self.problem(f"{self.name} has no {names[0]}")
        return child

    def get(self, *names: str) -> str:
        return child.text if (child := self.find(*names)) else ""


class _Builder(ContentHandler):
    def __init__(self, file: str) -> None:
        super().__init__()
        self.open = [Node(file, "", 0)]
        self._texts: list[list[str]] = [[]]
        self._count = 0

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        line = self._locator.getLineNumber()  # type: ignore[attr-defined]
        node = Node(self.open[0].file, name.rpartition(":")[2], line)
        self._count += 1
        if self._count > XML_ELEMENTS or len(self.open) > _DEPTH:
            raise node.problem(
                f"the document has over {XML_ELEMENTS:,} elements or {_DEPTH} levels"
            )
        self.open[-1].children.append(node)
        self.open.append(node)
        self._texts.append([])

    def characters(self, content: str) -> None:
        self._texts[-1].append(content)

    def endElement(self, name: str) -> None:
        self.open.pop().text = "".join(self._texts.pop()).strip()


def parse_xml(content: bytes, name: str, encoding: str | None) -> tuple[Node, str]:
    """The root, and the encoding that was used."""
    # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    if (
        not encoding
        and (declared := _DECLARED.match(content))
        and not declared[1].lower().startswith(b"utf-16")
    ):
        encoding = declared[1].decode()
    text, encoding = decode_text(content, name, encoding)
    builder = _Builder(name)
    undeclared = re.sub(r"\A(\s*)<\?xml\s[^>]*>", r"\1", re.sub(r"(?m)^```\w*\r?$", "", text))
    try:
        parseString(undeclared.encode(errors="replace"), builder, forbid_dtd=True)
    except SAXParseException as error:
        raise FileError(
            f"{name}:{error.getLineNumber()}", f"this is not well-formed XML: {error.getMessage()}"
        ) from None
    except DefusedXmlException:
        raise FileError(
            name, "the document has a DOCTYPE, and DTDs and entities are never read; remove it"
        ) from None
    return builder.open[0].children[0], encoding
