"""What all parts of an experiment file share."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer

from wanlab.algorithms.programs.pulp_bridge import solver_named
from wanlab.common.errors import InputError
from wanlab.common.text import checked_encoding
from wanlab.common.units import parse_rate, parse_unit
from wanlab.topologies.builtin import looks_builtin
from wanlab.topologies.readers.headings import check_roles


class Spec(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    def exactly_one_of(self, *keys: str) -> None:
        if sum(getattr(self, key) is not None for key in keys) != 1:
            raise ValueError(f"give exactly one of {', '.join(keys)}")

    def refuse(self, keys: set[str], why: str) -> None:
        """Keys that would be ignored are errors."""
        fields = type(self).model_fields
        if given := sorted(key for key in keys if getattr(self, key) != fields[key].default):
            raise ValueError(f"{given[0]!r} {why}")


def checked(check: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Lets one of wanlab's own checks serve as a pydantic validator."""

    def validator(value: Any) -> Any:
        try:
            return check(value)
        except InputError as error:
            raise ValueError(str(error)) from None

    return validator


def checked_by(parse: Callable[[str], object]) -> AfterValidator:
    """The value stays as it was written."""
    return AfterValidator(checked(lambda text: (parse(text), text)[1]))


def named_file(name: str, folder: Path) -> str | Path:
    """A path from the experiment's folder, unless it is the name of a built-in network."""
    return name if looks_builtin(name) and not (folder / name).exists() else folder / name


def _rate(value: Any) -> Any:
    return parse_rate(value) if isinstance(value, str | int | float) else value


def _plain_name(name: str) -> str:
    if not name.strip() or not name.isprintable():
        raise ValueError("a name must be printable and not empty")
    return name


def optional_last(length: int, form: str) -> tuple[BeforeValidator, PlainSerializer]:
    """For a list of so many items, whose last may be left out. It is written back as it was given."""

    def padded(items: Any) -> Any:
        if isinstance(items, list | tuple) and len(items) > length:
            raise ValueError(form)
        return (*items, None) if isinstance(items, list | tuple) and len(items) == length - 1 else items

    return BeforeValidator(padded), PlainSerializer(lambda items: items[:-1] if items[-1] is None else items)


def columns_among(roles: Iterable[str]) -> AfterValidator:
    def as_given(columns: Any) -> Any:
        check_roles(columns or {}, roles)
        return columns

    return AfterValidator(checked(as_given))


_NAMED = optional_last(3, "a link is [A, B], with a circuit's number as a third item to name that one alone")
LinkName: TypeAlias = Annotated[tuple[str, str, int | None], _NAMED[0], _NAMED[1]]
Rate: TypeAlias = Annotated[
    float, BeforeValidator(checked(_rate)), Field(json_schema_extra={"format": "rate"})
]
PositiveRate: TypeAlias = Annotated[Rate, Field(gt=0)]
Beta: TypeAlias = Annotated[float, Field(gt=0, lt=1)]
Unit: TypeAlias = Annotated[str, checked_by(parse_unit)]
Encoding: TypeAlias = Annotated[str, checked_by(checked_encoding)]
Solver: TypeAlias = Annotated[str, checked_by(solver_named)]
Name: TypeAlias = Annotated[str, AfterValidator(_plain_name)]
