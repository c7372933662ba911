"""Config files as people save them -> mappings, lists and strings that remember their lines.

Scalars stay text, so YAML 1.1's surprises (`1e-4` a string, `010` octal, `no` false) never arise.
"""

import codecs
import json
import re
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from ..estimator.problem.formula import Formula
from ..estimator.problem.parser import NOTHING_DECLARED, Declared
from ..files import readable
from .faults import ConfigError, Fault, KeyPath, shown

MAX_BYTES = 256 * 1024
MAX_VALUES = 100_000
MAX_NESTING = 20

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNDECODABLE = "\ufffd"
_WHOLE, _DECIMALS = re.compile(r"[+-]?\d+"), re.compile(r"\d+([eE][+-]?\d+)?")


@dataclass
class Document:
    source: str
    data: Any = None
    lines: dict[KeyPath, int] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    doubts: list[Fault] = field(default_factory=list)
    """What is valid, but may not be what was meant."""
    anchored: set[str] = field(default_factory=set)
    """Top-level keys whose mapping is used elsewhere through an alias."""
    made_of_names: dict[KeyPath, tuple[str, Formula]] = field(default_factory=dict)
    """Numbers that were written as formulas of other numbers, with the text of each."""
    medians: dict[str, float] = field(default_factory=dict)
    """Of the numbers that are drawn. They stand in wherever one number is needed."""
    declared: Declared = NOTHING_DECLARED
    """Its tables and named parts, once they have been read."""
    swept: dict[tuple[str, ...], list[Any]] = field(default_factory=dict)
    """At a point of a sweep, all the values of each swept key."""

    def line_of(self, path: KeyPath) -> int | None:
        """Of the key, or of the nearest enclosing one that the file has."""
        prefixes = (path[:length] for length in range(len(path), -1, -1))
        return next((self.lines[prefix] for prefix in prefixes if prefix in self.lines), None)

    def complain(self, path: KeyPath, message: str) -> None:
        self.faults.append(Fault(path, message, self.line_of(path)))

    def warn(self, path: KeyPath, message: str) -> None:
        self.doubts.append(Fault(path, message, self.line_of(path)))

    def rename(self, old: KeyPath, new: KeyPath) -> None:
        if old != new:
            inside = {path: line for path, line in self.lines.items() if path[: len(old)] == old}
            self.lines |= {new + path[len(old) :]: line for path, line in inside.items()}

    @property
    def warnings(self) -> list[str]:
        return [
            doubt.placed(readable(Path(self.source).name)) for doubt in dict.fromkeys(self.doubts)
        ]

    def error(self) -> ConfigError:
        return ConfigError(self.source, self.faults)


class _UnreadableError(Exception):
    pass


class _Loader(yaml.SafeLoader):
    depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.depth += 1
        if self.depth > MAX_NESTING:
            message = f"nested more than {MAX_NESTING} deep; flatten it"
            raise _UnreadableError(Fault((), message, self.get_mark().line + 1))
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node


def decode(raw: bytes) -> str:
    """Bytes of a legacy code page become U+FFFD: harmless in a comment, refused in a value."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    text = raw.decode(encoding, errors="replace").replace("\ufeff", "").rstrip("\x1a\0")
    text = re.sub("[\u00a0\u202f]", " ", re.sub("\r+\n?", "\n", text))
    return re.sub(r"(?m)^```\w* *$", "", text)  # a code fence, pasted along with an example


def _is_json(text: str) -> bool:
    try:
        json.loads(text)
    except (ValueError, RecursionError):
        return False
    return True


def _text_of(node: Any) -> str:
    """JSON writes a letter past U+FFFF as a pair of surrogates, which YAML leaves apart."""
    return readable(node.value).strip()


def _split_decimal(left: Any, right: Any) -> bool:
    """Whether two nodes read like one number with a decimal comma."""
    return bool(
        isinstance(left.value, str)
        and isinstance(right.value, str)
        and _WHOLE.fullmatch(left.value)
        and _DECIMALS.fullmatch(right.value)
        and right.start_mark.index == left.end_mark.index + 1
    )


def comma_message(text: str) -> str:
    thousands = re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", text) is not None
    plain = text.replace(",", "")
    if text.count(",") > 1 or text.count("."):
        return f"{shown(text)} has commas; write a number with a point, or a list in [brackets]"
    mend = f"{plain} or {text.replace(',', '.')}" if thousands else text.replace(",", ".")
    return f"{shown(text)} has a decimal comma; write {shown(mend)}"


class _Builder:
    def __init__(self, document: Document, fixed_line: int | None) -> None:
        self.document, self.fixed_line, self.values = document, fixed_line, 0
        self.visits: dict[int, KeyPath] = {}

    def line(self, node: Any) -> int:
        return node.start_mark.line + 1 if self.fixed_line is None else self.fixed_line

    def complain(self, path: KeyPath, message: str, node: Any) -> None:
        self.document.faults.append(Fault(path, message, self.line(node)))

    def build(self, node: Any, path: KeyPath, depth: int = 0) -> Any:
        self.values += 1
        if self.values > MAX_VALUES or depth > MAX_NESTING:
            limit = f"{MAX_VALUES:,} values or {MAX_NESTING} levels"
            message = f"expands to more than {limit}; remove aliases that repeat or contain others"
            raise _UnreadableError(Fault(path[:1], message, self.line(node)))
        if not node.tag.startswith("tag:yaml.org,2002:") or "python" in node.tag:
            self.complain(path, f"the tag {shown(node.tag)} means nothing here; remove it", node)
        if isinstance(node, yaml.MappingNode):
            if len(first := self.visits.setdefault(id(node), path)) == 1 and first != path:
                self.document.anchored.add(str(first[0]))
            return self.mapping(node, path, depth)
        if isinstance(node, yaml.SequenceNode):
            return self.sequence(node, path, depth)
        if _UNDECODABLE in (text := _text_of(node)):
            self.complain(path, "holds bytes that are not UTF-8; save the file as UTF-8", node)
        return None if node.tag.endswith(":null") else text

    def sequence(self, node: Any, path: KeyPath, depth: int) -> list[Any]:
        pairs = list(pairwise(node.value))
        spaced = any(b.start_mark.index > a.end_mark.index + 1 for a, b in pairs)
        for left, right in pairs:
            if _split_decimal(left, right) and (spaced or re.match(r"0\d", right.value)):
                self.complain(path, comma_message(f"{left.value},{right.value}"), left)
        self.document.lines |= {(*path, i): self.line(item) for i, item in enumerate(node.value)}
        return [self.build(item, (*path, i), depth + 1) for i, item in enumerate(node.value)]

    def mapping(self, node: Any, path: KeyPath, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        lines: dict[KeyPath, int] = {}
        before = None
        for key_node, value in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                self.complain(path, "a key must be a plain name; write key: value", key_node)
                continue
            key = _text_of(key_node)
            if key == "<<":
                for part in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    if isinstance(merged := self.build(part, path, depth + 1), dict):
                        inherited = merged | inherited
                    else:
                        self.complain(path, "<< merges mappings only; give it one", key_node)
            elif before and value.value == "" and _split_decimal(before[1], key_node):
                own[before[0]] = f"{before[1].value},{key}"  # reported where it is read
            elif before and value.value == "" and ")" in key:
                message = "inside { } a comma ends the value; put the formula in quotes"
                self.complain((*path, before[0]), message, key_node)
            elif key in own:
                message = f"repeated (first on line {lines[(*path, key)]}); delete one of the two"
                self.complain((*path, key), message, key_node)
            else:
                lines[(*path, key)] = self.line(key_node)
                own[key], before = self.build(value, (*path, key), depth + 1), (key, value)
        self.document.lines |= lines
        return inherited | own


def _syntax_faults(error: yaml.YAMLError, text: str) -> list[Fault]:
    if isinstance(error, yaml.reader.ReaderError):
        line = text.count("\n", 0, error.position) + 1
        return [Fault((), "holds a control character; save the config as plain text", line)]
    tabs = [
        Fault(tuple(re.findall(r"\w+", line)[:1]), "YAML allows no tab here; use spaces", number)
        for number, line in enumerate(text.split("\n"), start=1)
        if "\t" in line.partition("#")[0]
    ]
    assert isinstance(error, yaml.MarkedYAMLError) and error.problem_mark
    problem = ", ".join(filter(None, (error.context, error.problem)))
    mend = "check the indentation, brackets and quotes, and put a space after each colon"
    line = min(error.problem_mark.line + 1, text.rstrip().count("\n") + 1)
    return tabs or [Fault((), f"not valid YAML ({problem}); {mend}", line)]


def parse_into(document: Document, text: str, path: KeyPath = (), line: int | None = None) -> Any:
    """The value of YAML or JSON text that stands at `path`. Unreadable text raises."""
    if _is_json(text):
        text = text.replace("\t", " ")
    try:
        nodes = [node for node in yaml.compose_all(text, _Loader) if node.value != ""]
        if len(nodes) > 1:
            message = "a second document starts here; keep one config in a file"
            raise _UnreadableError(Fault((), message, nodes[1].start_mark.line + 1))
        return _Builder(document, line).build(nodes[0], path) if nodes else None
    except _UnreadableError as error:
        faults = [error.args[0]]
    except yaml.YAMLError as error:
        faults = _syntax_faults(error, text)
    document.faults += faults if line is None else [Fault(path, f.message, line) for f in faults]
    raise document.error()


def read_document(path: Path) -> Document:
    document = Document(str(path))
    try:
        with path.open("rb") as stream:
            raw = stream.read(MAX_BYTES + 1)
    except OSError as error:
        mend = "check the path, or write a config with: mlmc-smooth init"
        document.complain((), f"cannot be read ({error.strerror}); {mend}")
        raise document.error() from None
    if len(raw) > MAX_BYTES:
        document.complain((), f"larger than {MAX_BYTES // 1024} kB; is this the right file?")
        raise document.error()
    document.lines[()] = 1
    document.data = parse_into(document, decode(raw))
    return document
