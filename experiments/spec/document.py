"""YAML, read strictly and with line numbers.

Every scalar stays text until the key's type is known, so that a node may be called `no` or `010`.
"""

from dataclasses import dataclass, field
from typing import Any

import yaml

from wanlab.common.errors import InputError
from wanlab.experiments.spec.mistakes import Location

MAX_DEPTH = 32
MAX_VALUES = 1_000_000
"""Counted with aliases expanded."""
_NULL, _MERGE = "tag:yaml.org,2002:null", "tag:yaml.org,2002:merge"


@dataclass
class Document:
    content: Any = None
    _lines: dict[Location, int] = field(default_factory=dict)

    @classmethod
    def parse(cls, text: str) -> "Document":
        document = cls()
        try:
            _check_size(text)
            root = yaml.compose(text, yaml.SafeLoader)
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else 1
            raise InputError(f"line {line}: this is not valid YAML: {error.problem}") from None
        except yaml.YAMLError as error:
            raise InputError(f"this is not valid YAML: {str(error).splitlines()[0]}") from None
        document.content = document._convert(root, ()) if root else None
        return document

    def line_of(self, location: Location) -> int | None:
        """Of the nearest thing that the file really contains."""
        known: Location = ()
        for part in location:
            if (*known, part) in self._lines:
                known = (*known, part)
        return self._lines.get(known)

    def _convert(self, node: yaml.Node, location: Location) -> Any:
        if len(location) > MAX_DEPTH:
            raise InputError(f"line {node.start_mark.line + 1}: nested more than {MAX_DEPTH} deep")
        if isinstance(node, yaml.ScalarNode):
            return None if node.tag == _NULL else node.value
        if isinstance(node, yaml.SequenceNode):
            return [self._child(item, item, (*location, index)) for index, item in enumerate(node.value)]
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                raise InputError(f"line {line}: a key must be a plain word")
            if key.tag == _MERGE and isinstance(value, yaml.MappingNode):
                merged.update(self._convert(value, (*location, key.value)))
            elif key.value in own:
                raise InputError(f"line {line}: the key {key.value!r} is given twice")
            else:
                own[key.value] = self._child(key, value, (*location, key.value))
        return merged | own

    def _child(self, marker: yaml.Node, node: yaml.Node, location: Location) -> Any:
        self._lines[location] = marker.start_mark.line + 1
        return self._convert(node, location)


def _check_size(text: str) -> None:
    """From the event stream, before anything is built or any alias expanded."""
    total = 0
    open_at: list[tuple[str | None, int]] = []
    size_of: dict[str | None, int] = {}
    for event in yaml.parse(text, yaml.SafeLoader):
        if isinstance(event, yaml.CollectionStartEvent):
            open_at.append((event.anchor, total))
            size_of[event.anchor] = MAX_VALUES  # an alias inside its own anchor never ends
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, start = open_at.pop()
            size_of[anchor] = total - start + 1
        total += size_of.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        line = event.start_mark.line + 1 if event.start_mark else 1
        if len(open_at) > MAX_DEPTH:
            raise InputError(f"line {line}: nested more than {MAX_DEPTH} deep")
        if total > MAX_VALUES:
            raise InputError(f"line {line}: more than {MAX_VALUES:,} values, counting aliases")
