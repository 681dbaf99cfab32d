"""The checked form as JSON, so that loading a known recurrence needs no parser."""

from __future__ import annotations

import json
from dataclasses import fields
from typing import Any

from dpdsl.language import model, nodes
from dpdsl.support import store

_KINDS = {
    name: kind
    for module in (nodes, model)
    for name, kind in vars(module).items()
    if isinstance(kind, type) and issubclass(kind, nodes.Node)
}


def _encoded(value: Any) -> Any:
    if isinstance(value, nodes.Node):
        return {type(value).__name__: [_encoded(getattr(value, each.name)) for each in fields(value)]}
    return [_encoded(part) for part in value] if isinstance(value, tuple) else value


def _decoded(value: Any) -> Any:
    if isinstance(value, dict):
        ((kind, (at, *parts)),) = value.items()
        return _KINDS[kind](*map(_decoded, parts), at=nodes.Position(*at))
    return tuple(map(_decoded, value)) if isinstance(value, list) else value


def to_json(node: nodes.Node) -> str:
    return json.dumps(_encoded(node), separators=(",", ":"))


def from_json(text: str) -> Any:
    return _decoded(json.loads(text))


def fingerprint(recurrence: model.Recurrence) -> str:
    return store.digest(to_json(recurrence))
