"""The key `schemes`."""

import dataclasses
from typing import Any, get_type_hints

from pydantic import ConfigDict, ValidationError, create_model, model_validator

from wanlab.algorithms.scheme import Scheme, builtin_schemes
from wanlab.experiments.spec.base import Name, Spec
from wanlab.experiments.spec.problems import describe
from wanlab.experiments.spec.tunnels import TunnelSpec
from wanlab.topologies.errors import InputError, unknown


class SchemeSpec(Spec):
    """Further keys are the scheme's own options."""

    model_config = ConfigDict(extra="allow")

    name: str
    label: Name | None = None
    """What the results call it; needed to run one scheme twice."""
    tunnels: TunnelSpec | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_short_form(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value

    def build(self) -> Scheme:
        known = builtin_schemes()
        if self.name not in known:
            raise unknown("scheme", self.name, known)
        return _with_options(known[self.name], self.model_extra or {})


def options_of(scheme: Scheme) -> dict[str, Any]:
    if not dataclasses.is_dataclass(scheme):
        return {}
    return {field.name: getattr(scheme, field.name) for field in dataclasses.fields(scheme) if field.init}


def _with_options(scheme: type[Scheme], options: dict[str, Any]) -> Scheme:
    """The fields of a dataclass are checked against their annotations."""
    declared: dict[str, Any] = {}
    if dataclasses.is_dataclass(scheme):
        hints = get_type_hints(scheme, include_extras=True)
        for field in dataclasses.fields(scheme):
            required = field.default is field.default_factory is dataclasses.MISSING
            if field.init:
                declared[field.name] = (hints[field.name], ... if required else None)
    for option in options:
        if option not in declared:
            raise unknown("option", option, declared)
    try:
        checked = create_model("Options", __base__=Spec, **declared).model_validate(options)
    except ValidationError as error:
        location, problem = describe(error, Spec)
        raise InputError(f"{location[0]}: {problem}") from None
    return scheme(**{option: getattr(checked, option) for option in options})
