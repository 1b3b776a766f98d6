"""The key `schemes`."""

import dataclasses
import sys
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar, get_type_hints

from pydantic import (
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    create_model,
    field_validator,
    model_validator,
)

from wanlab.algorithms import scheme as scheme_module
from wanlab.algorithms.baselines.ospf import Ospf
from wanlab.algorithms.large_flows.scheme import LargeFlows
from wanlab.algorithms.models.timeline import ReactionName
from wanlab.algorithms.options import IS_A_RATE
from wanlab.algorithms.planning.application import Application
from wanlab.algorithms.planning.own_schemes import scheme_in_file, scheme_named
from wanlab.algorithms.scheme import Scheme
from wanlab.common.errors import InputError, located, unknown
from wanlab.experiments.spec.applications import (
    NO_CONTROLLER,
    found_applications,
    label_of,
    program_of,
    ryu_arguments,
)
from wanlab.experiments.spec.base import Name, PositiveRate, Spec
from wanlab.experiments.spec.mistakes import describe
from wanlab.experiments.spec.traffic import TrafficSpec
from wanlab.experiments.spec.tunnels import TunnelSpec

Kind = TypeVar("Kind", bound=Scheme)


class SchemeSpec(Spec):
    """Further keys are the scheme's own options."""

    model_config = ConfigDict(extra="allow")

    name: str | None = None
    """A built-in scheme, or one that a package offers. With `file`, it says which of the file's schemes."""
    file: str | None = None
    """A Python file with a scheme of your own."""
    app: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """Ryu applications, which control the switches in the place of a scheme."""
    controller: Any = None
    """The shell command that starts any other OpenFlow controller, or `none`. Beside a `name` or a `file`, it is an
    option of that scheme."""
    write_lp: bool = False
    """Write the scheme's first linear programs to `lp-files/`."""
    label: Name | None = None
    """What the results call it. It is needed to run one scheme twice."""
    tunnels: TunnelSpec | None = None
    """Its own tunnels."""
    traffic: TrafficSpec | None = None
    """What the hosts send under this scheme, in all classes."""
    reaction: Literal[ReactionName, "detect"] = "recompute"
    """What it does after an event of the `timeline`."""
    large_flows: Any = None
    """`true`, or options of the scheme `large-flows`: also move the large flows off its busiest links."""

    @model_validator(mode="before")
    @classmethod
    def _from_short_form(cls, value: Any) -> Any:
        return {"file" if value.endswith(".py") else "name": value} if isinstance(value, str) else value

    @field_validator("app", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value

    @model_validator(mode="after")
    def _names_a_scheme(self) -> Self:
        if self.app:
            self.refuse(
                {"name", "file", "reaction", "write_lp", "controller", "large_flows"},
                "does not go with 'app'",
            )
        elif self.is_a_controller:
            self.refuse({"reaction", "write_lp", "large_flows"}, "does not go with 'controller'")
            if not (isinstance(self.controller, str) and self.controller.strip()):
                raise ValueError(f"controller: this is a command, or {NO_CONTROLLER!r}")
        elif self.name is None and self.file is None:
            raise ValueError("give a 'name', a 'file', an 'app' or a 'controller'")
        return self

    @property
    def is_a_controller(self) -> bool:
        """Of the user's own, which has no model."""
        return bool(self.app) or (self.controller is not None and self.name is None and self.file is None)

    @property
    def usual_label(self) -> str | None:
        """Of such a one."""
        if self.app or not self.is_a_controller:
            return label_of(self.app or ()) or None
        return "script" if self.controller == NO_CONTROLLER else program_of(self.controller)

    def on_top_of(self, scheme: Scheme) -> LargeFlows | None:
        """The options for large flows. A user's scheme that has an option of that name keeps it."""
        if self.large_flows is None or _has_option(type(scheme), "large_flows"):
            return None
        with located("large_flows"):
            options = self.large_flows
            if not isinstance(options, dict):
                try:
                    if not TypeAdapter(bool).validate_python(options):
                        return None
                except ValidationError:
                    raise InputError(
                        "this is true, false, or the options of the scheme large-flows"
                    ) from None
                options = {}
            if isinstance(scheme, LargeFlows):
                raise InputError("this scheme moves them already; write the options beside its name")
            found = _with_options(LargeFlows, options)
            if isinstance(scheme, Ospf):
                return dataclasses.replace(found, flooding=options.get("flooding", "ospf"))
            if found.flooding == "ospf":
                raise InputError("flooding: only the routers of the scheme ospf can flood")
            return found

    def build(self, folder: Path) -> Scheme:
        options = self.model_extra or {}
        if not self.is_a_controller:
            kind = (
                scheme_in_file(folder / self.file, self.name) if self.file else scheme_named(self.name or "")
            )
            if self.large_flows is not None and _has_option(kind, "large_flows"):
                options = options | {"large_flows": self.large_flows}
            return _with_options(
                kind, options | ({} if self.controller is None else {"controller": self.controller})
            )
        if (misplaced := "port" if self.app else "arguments") in options:
            raise InputError(f"{misplaced!r} does not go with {'app' if self.app else 'controller'!r}")
        if isinstance(options.get("arguments"), list):
            options = options | {"arguments": list(map(str, options["arguments"]))}
        application = _with_options(Application, options)
        application.arguments = ryu_arguments(application.arguments, folder)
        if self.app:
            application.files = found_applications(self.app, folder)
        elif self.controller != NO_CONTROLLER:
            application.command, application.folder = self.controller, folder.absolute()
        return application


def _has_option(scheme: type[Scheme], name: str) -> bool:
    return dataclasses.is_dataclass(scheme) and any(each.name == name for each in dataclasses.fields(scheme))


def _with_options(scheme: type[Kind], options: dict[str, Any]) -> Kind:
    """The fields of a dataclass are checked against their annotations."""
    declared: dict[str, Any] = {}
    if dataclasses.is_dataclass(scheme):
        hints = get_type_hints(scheme, _globals_of(scheme), include_extras=True)
        for field in dataclasses.fields(scheme):
            required = field.default is field.default_factory is dataclasses.MISSING
            if field.init:
                is_a_rate = IS_A_RATE in getattr(hints[field.name], "__metadata__", ())
                declared[field.name] = (
                    PositiveRate if is_a_rate else hints[field.name],
                    ... if required else None,
                )
    for option in options:
        if option not in declared:
            raise unknown("option", option, declared)
    try:
        checked = create_model("Options", __base__=Spec, **declared).model_validate(options)
    except ValidationError as error:
        location, problem = describe(error, Spec)
        raise InputError(f"{location[0]}: {problem}") from None
    return scheme(**{option: getattr(checked, option) for option in options})


def _globals_of(scheme: type[Scheme]) -> dict[str, Any] | None:
    """A user's file is in no module that annotations could be looked up in."""
    if scheme.__module__ in sys.modules:
        return None
    return {**vars(scheme_module), **getattr(scheme, "formulate", scheme.allocate).__globals__}
