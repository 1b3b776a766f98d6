"""Bounded numbers, for schemes' options and other keys. Experiment files are checked against them."""

from typing import Annotated, TypeAlias

from annotated_types import Ge, Gt, Interval

Count: TypeAlias = Annotated[int, Ge(1)]
Whole: TypeAlias = Annotated[int, Ge(0)]
Positive: TypeAlias = Annotated[float, Gt(0)]
Share: TypeAlias = Annotated[float, Interval(ge=0, le=1)]
IS_A_RATE = "rate"
Rate: TypeAlias = Annotated[float, Gt(0), IS_A_RATE]
"""Mbit/s. In an experiment file it may have a unit."""
