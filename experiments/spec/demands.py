"""The keys `demands` and `classes`."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from wanlab.algorithms.options import Positive, Share, Whole
from wanlab.algorithms.programs.utilization import least_utilization
from wanlab.common.errors import InputError, located, unknown
from wanlab.common.progress import note, step
from wanlab.experiments.spec.base import (
    Beta,
    Encoding,
    Name,
    PositiveRate,
    Rate,
    Spec,
    Unit,
    columns_among,
    named_file,
)
from wanlab.experiments.spec.traffic import TrafficSpec
from wanlab.experiments.spec.tunnels import TunnelSpec
from wanlab.topologies.demand_models import DEMAND_MODELS, generate_demands, random_demands
from wanlab.topologies.demands import DEFAULT_CLASS, Demands, Flow, TrafficClass
from wanlab.topologies.loading import load_demands, load_series
from wanlab.topologies.network import Network
from wanlab.topologies.prefix_model import BACKGROUND_SHARES, large_flow_demands
from wanlab.topologies.readers.headings import DEMAND_ROLES
from wanlab.topologies.scripted import ScriptedNetwork

DEFAULT_UTILIZATION = 0.6
_MOST_USUAL_FLOWS = 300
_MODELS = (*DEMAND_MODELS, "random", "large-flows")
_least_utilization = lru_cache(maxsize=2)(least_utilization)


class DemandSpec(Spec):
    model: str | None = None
    """Generate the demands: `gravity`, `uniform`, `bimodal`, `poisson`, `random` or `large-flows`. Give one of
    `model`, `file` and `flows`."""
    file: str | None = None
    """A file of demands, a folder of such files, or `sndlib/NAME`."""
    flows: tuple[tuple[str, str, Rate], ...] | None = None
    """Each as `[source, target, rate]`."""
    utilization: Positive | None = None
    """Scale all demands so that the best routing would fill the busiest link to this share. Every model but
    `large-flows` has 0.6, unless `total` is given."""
    total: PositiveRate | None = None
    """Scale all demands to this sum."""
    scale: Positive = 1.0
    """A factor on all demands, which is applied last."""
    seed: Whole = 1
    """Decides a model's random draw, and the classes' random parts."""
    decay: float = Field(default=0.6, gt=0, le=1)
    """For `poisson`: the factor by which the mean demand falls with each hop."""
    matrix: Whole | None = None
    """Which matrix of a series, counted from 0. By default it is the first that is not empty."""
    unit: Unit | None = None
    """The unit of rates that have none in the file. Without it they are Mbit/s."""
    encoding: Encoding | None = None
    """The file's encoding, if the guess is wrong."""
    columns: Annotated[dict[str, int | str | None] | None, columns_among(DEMAND_ROLES)] = None
    """Which column of a table holds what, by heading or by number from 1."""
    separate: bool = False
    """Keep repeated rows as flows of their own, and do not add them up."""
    count: int | None = Field(default=None, ge=1, le=10_000_000)
    """For `random`: the number of flows, 1000 by default; several may share a pair of nodes. For `large-flows`: the
    number of pairs, 30 by default."""
    prefix_length: int = Field(default=32, ge=0, le=32)
    """For `large-flows`: the bits of source prefix by which a pair's traffic is split into flows."""
    large: tuple[tuple[str, str, Rate], ...] = ()
    """For `large-flows`: the pairs as `[source, target, rate]`, in the place of drawn ones."""
    background: Rate | None = None
    """For `large-flows`: the background traffic on each link."""
    background_share: tuple[Share, Share] = BACKGROUND_SHARES
    """Without `background`, each direction of a link gets a share of its capacity that is drawn between these two."""
    _sized_by: "DemandSpec | None" = PrivateAttr(None)
    """Whose matrix sets the factor, where that is another of the same file."""

    @model_validator(mode="before")
    @classmethod
    def _from_short_form(cls, value: Any) -> Any:
        if isinstance(value, str):
            return {"model" if value in _MODELS else "file": value}
        return {"flows": value} if isinstance(value, list) else value

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self.exactly_one_of("model", "file", "flows")
        if self.model is not None and self.model not in _MODELS:
            raise ValueError(str(unknown("model", self.model, _MODELS)))
        if self.total is not None:
            self.refuse({"utilization"}, "does not go with 'total'")
        if self.file is None:
            self.refuse({"matrix", "unit", "encoding", "columns"}, "needs a file")
        if self.model not in ("random", "large-flows"):
            self.refuse({"count"}, "is for the models 'random' and 'large-flows'")
        if self.model != "large-flows":
            self.refuse(
                {"prefix_length", "large", "background", "background_share"}, "is for the model 'large-flows'"
            )
        if self.background is not None:
            self.refuse({"background_share"}, "does not go with 'background'")
        if self.model != "poisson":
            self.refuse({"decay"}, "is for the model 'poisson'")
        return self

    def as_read_by(self, first: "DemandSpec | None") -> "DemandSpec":
        """A file that `demands` names too is read and scaled as it is there, in all that is not said again."""
        if not (first and first.file and self.file and Path(self.file) == Path(first.file)):
            return self
        own, size = self.model_fields_set, {"utilization", "total", "scale"}
        keys = {"unit", "encoding", "columns", *(() if own & size else size)} - own
        taken = self.model_copy(update={key: getattr(first, key) for key in keys})
        if not own & size and (first.total or first.utilization):
            taken._sized_by = first
        if differing := [
            key for key in ("unit", *sorted(size)) if getattr(taken, key) != getattr(first, key)
        ]:
            note(f"{self.file} is read a second time, with another '{differing[0]}' than under 'demands'")
        elif said := [key for key in ("unit", *sorted(size)) if getattr(taken, key) != getattr(self, key)]:
            note(
                f"{self.file} is read again with the {' and '.join(map(repr, said))} that it has under 'demands'"
            )
        return taken

    def build(self, network: Network, folder: Path) -> Demands:
        demands = self._unscaled(network, folder)
        return demands.scaled(self._factor(network, folder, demands))

    def _unscaled(self, network: Network, folder: Path) -> Demands:
        if self.model == "large-flows":
            demands = large_flow_demands(
                network,
                self.count or 30,
                self.prefix_length,
                self.seed,
                self.large,
                self.background,
                self.background_share,
            )
        elif self.model is not None:
            demands = (
                random_demands(network, self.count or 1000, self.seed)
                if self.model == "random"
                else generate_demands(network, self.model, 1.0, self.seed, self.decay)
            )
        elif self.file is not None:
            demands = load_demands(
                named_file(self.file, folder),
                network,
                self.matrix,
                separate=self.separate,
                unit=self.unit,
                encoding=self.encoding,
                columns=self.columns,
            )
        else:
            node = network.require_node
            demands = Demands.merged(
                (Flow(node(s), node(t), rate) for s, t, rate in self.flows or ()), separate=self.separate
            )
        return demands

    def _factor(self, network: Network, folder: Path, demands: Demands) -> float:
        if first := self._sized_by:
            return first._factor(network, folder, first._unscaled(network, folder))
        is_sized_anyway = self.model not in (None, "large-flows")
        utilization = self.utilization or (DEFAULT_UTILIZATION if is_sized_anyway else None)
        if self.total is not None:
            return self.scale * self.total / demands.total
        if utilization is None:
            return self.scale
        with step("Working out how much traffic the network can carry"):
            least = _least_utilization(network, demands)
        if not least:
            raise InputError("no demand has a path, so there is no utilisation to scale")
        return self.scale * utilization / least

    def build_series(self, network: Network, folder: Path) -> list[Demands]:
        """Every matrix of a file that names none in particular, scaled as the one that `build` takes."""
        if self.file is None or self.matrix is not None:
            return [self.build(network, folder)]
        series = load_series(
            path := named_file(self.file, folder),
            network,
            unit=self.unit,
            encoding=self.encoding,
            columns=self.columns,
        )
        if (taken := next((each for each in series if each.flows), None)) is None:
            raise InputError(f"{path}: there is no demand between two different nodes")
        note(*taken.notes)
        factor = self._factor(network, folder, taken)
        return [each.scaled(factor) for each in series]


class ClassSpec(Spec):
    name: Name
    """What the results call the class, and what a demand file's column `class` does."""
    beta: Beta | None = None
    """The class's own percentile, in the place of the experiment's."""
    weight: Positive | None = None
    """How much its loss counts. By default the weights fall from 100 for the first class to 1 for the last."""
    demands: DemandSpec | None = None
    """The class's own demands. Without them it has its rows of the common file, or a part of each common flow."""
    share: float | None = Field(default=None, gt=0, le=1)
    """Its part of each common flow. Classes without a share divide the rest at random."""
    scale: Positive = 1.0
    """A factor on its demands."""
    tunnels: TunnelSpec | None = None
    """Its own tunnels."""
    traffic: TrafficSpec | None = None
    """What its hosts send."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.demands is not None:
            self.refuse({"share"}, "does not go with the class's own demands")
        return self


def usual_demands(network: Network, folder: Path) -> Demands:
    """For a shell that has no experiment file. A network without two hosts that a path joins has none."""
    count = len(network.hosts if isinstance(network, ScriptedNetwork) else network.nodes)
    many = DemandSpec(model="random", count=_MOST_USUAL_FLOWS)
    with suppress(InputError):
        if count > 1:
            return (DemandSpec(model="uniform") if count**2 < _MOST_USUAL_FLOWS else many).build(
                network, folder
            )
    return Demands(())


def build_demands(
    common: DemandSpec | None, classes: Sequence[ClassSpec], beta: float, network: Network, folder: Path
) -> Demands:
    """A class has its own demands, or its rows of the common file, or a part of each common flow."""
    with located("demands"):
        shared = common.build(network, folder) if common else Demands((), ())
    classes = classes or [ClassSpec(name=each.name) for each in shared.classes]
    with located("classes"):
        parts = _divide(
            shared, [each for each in classes if each.demands is None], common.seed if common else 1
        )
    flows, notes, built = [], list(shared.notes), []
    for place, each in enumerate(classes):
        if each.demands is not None:
            with located(f"classes[{place}].demands"):
                own = each.demands.build(network, folder)
            parts[each.name] = list(own.flows)
            notes += own.notes
        flows += [f._replace(demand=f.demand * each.scale, traffic_class=each.name) for f in parts[each.name]]
        # The paper weighs its high class 100 times its low one; the range is kept for more classes.
        weight = 100 ** ((len(classes) - 1 - place) / max(1, len(classes) - 1))
        built.append(TrafficClass(each.name, each.beta or beta, each.weight or weight))
    return replace(Demands.merged(flows, notes), classes=tuple(built))


def _divide(shared: Demands, classes: Sequence[ClassSpec], seed: int) -> dict[str, list[Flow]]:
    names = [each.name for each in classes]
    if shared.flows and not classes:
        raise InputError("every class has its own demands, so the key 'demands' would be ignored")
    if classes and not shared.flows:
        raise InputError(f"class {names[0]!r} has no demands, and there are no common ones")
    if any(each.name != DEFAULT_CLASS for each in shared.classes):
        for each in shared.classes:
            if each.name not in names:
                raise unknown("traffic class", each.name, names)
        return {name: [flow for flow in shared if flow.traffic_class == name] for name in names}
    stated = sum(each.share or 0 for each in classes)
    unstated = sum(each.share is None for each in classes)
    if stated > 1 + 1e-9 or (unstated and stated > 1 - 1e-9):
        raise InputError(f"the shares sum to {stated:g}, which leaves too little for every class")
    # What the stated shares leave of each flow is split at random, as in the Flexile paper.
    random = np.random.default_rng(seed).exponential(size=(unstated, len(shared)))
    rest = iter((1 - stated) * (random / random.sum(axis=0)))
    return {each.name: list(shared.with_rates(shared.rates * (each.share or next(rest)))) for each in classes}
