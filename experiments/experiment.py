"""An experiment: its file read, checked and turned into a problem and schemes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from wanlab.algorithms.clos.fabric import Fabric
from wanlab.algorithms.flexile.augmentation import Augmentation
from wanlab.algorithms.models.timeline import Script
from wanlab.algorithms.planning.planner import Contender
from wanlab.algorithms.problem import Problem
from wanlab.common.arrays import Floats
from wanlab.common.errors import InputError, located, unknown
from wanlab.common.progress import warn
from wanlab.common.text import Source
from wanlab.emulation.links.catalog import cheapest_links
from wanlab.emulation.links.interface import Ability, Links
from wanlab.emulation.offer import Pace
from wanlab.emulation.traffic import MAX_RELIABLE_CONNECTIONS, PROBES, Traffic
from wanlab.experiments import unheeded
from wanlab.experiments.contenders import contender_of, traffic_under
from wanlab.experiments.spec.document import Document
from wanlab.experiments.spec.experiment import ExperimentSpec
from wanlab.experiments.spec.inputs import Inputs, build_inputs
from wanlab.experiments.spec.mistakes import describe, dotted
from wanlab.experiments.spec.schemes import SchemeSpec
from wanlab.experiments.spec.sweep import sweep_points
from wanlab.testbed.control.catalog import control_of
from wanlab.testbed.control.interface import Control, Use
from wanlab.topologies.addresses import MAX_CLASSES
from wanlab.topologies.network import PLAIN
from wanlab.topologies.opened import wan_of
from wanlab.topologies.readers.capture import is_capture
from wanlab.topologies.replay import Replay, mapped_capture

EXAMPLES = Path(__file__).parent / "examples"


@dataclass(frozen=True)
class Experiment:
    spec: ExperimentSpec
    name: str
    folder: Path
    """Where its relative paths start."""
    origin: str
    """What error messages call it."""
    settings: Mapping[str, str] = field(default_factory=dict)
    """For a point of a sweep, the swept keys' values."""

    def points(self) -> list["Experiment"]:
        """One for each combination in the sweep, or this one alone. Each is made anew, with nothing built."""
        if not self.spec.sweep:
            return [self]
        with located(self.origin):
            contents = list(sweep_points(self.spec))
        points = []
        for settings, content in contents:
            origin = (
                f"{self.origin}: sweep at {', '.join(f'{key} = {value}' for key, value in settings.items())}"
            )
            points.append(
                Experiment(_checked(Document(content), origin), self.name, self.folder, origin, settings)
            )
        return points

    def check(self) -> None:
        """Read every input, so that any mistake in one shows now, and no task needs a file."""
        if not self.is_survey:
            _ = self.contenders, self.spec.timeline and (self.scripts, self.replay)
            with located(self.origin), located("traffic"):
                for place in range(len(self.contenders)):
                    self._check_traffic(place)

    def traffic_of(self, place: int) -> dict[str, Traffic]:
        """By class, under the scheme at this place."""
        return traffic_under(self.spec, self.spec.schemes[place], self.contenders[place].problem)

    def pace_of(self, place: int) -> Pace:
        pace, usual = self.spec.emulation.pace(), self.control_of(place).packet_rate
        return replace(pace, packet_rate=pace.packet_rate or usual, budget=usual)

    def control_of(self, place: int) -> Control:
        return control_of(self.contenders[place], Use.TIMELINE if self.spec.timeline else Use.SCENARIOS)

    def with_applications(self, files: Sequence[Path]) -> "Experiment":
        """In the place of its schemes, for the shell."""
        return self.with_controller(SchemeSpec(app=tuple(str(file.absolute()) for file in files)))

    def with_controller(self, scheme: SchemeSpec) -> "Experiment":
        """The same for any controller of the user's."""
        if self.spec.clos:
            raise InputError(f"{self.origin}: an application cannot control a Clos router")
        return replace(self, spec=self.spec.model_copy(update={"schemes": (scheme,), "table_size": None}))

    def as_first_released(self, has_own_hosts: bool) -> "Experiment":
        """For a run that began with parallel links merged, listed ones two-way, and a script's hosts replaced."""
        if (topology := self.spec.topology) is None:
            return self
        keys: dict[str, Any] = {"parallel": "merged", "directed": False if topology.links else None}
        topology = topology.model_copy(update=keys | ({"hosts": False} if has_own_hosts else {}))
        return replace(self, spec=self.spec.model_copy(update={"topology": topology}))

    def with_schemes(self, schemes: Sequence[SchemeSpec]) -> "Experiment":
        """On the inputs as they have been read. A script is not run again, and does not ask its questions twice."""
        other = replace(self, spec=self.spec.model_copy(update={"schemes": tuple(schemes)}))
        vars(other)["_inputs"] = self._inputs
        return other

    def links_of(self, place: int) -> type[Links]:
        """The cheapest kind that will do under the scheme at this place."""
        problem, needs = self.contenders[place].problem, self.control_of(place).needs
        if problem.strict_priority or any(each != PLAIN for each in problem.network.link_traits):
            needs |= Ability.QUEUES
        if any(each.connections for each in self.traffic_of(place).values()):
            needs |= Ability.QUEUES | Ability.FRAMES
        return cheapest_links(needs | Ability.CHANGES if self.spec.timeline else needs)

    def _check_traffic(self, place: int) -> None:
        demands, traffic = self.contenders[place].problem.demands, self.traffic_of(place)
        tcp = {
            name: own.connections
            for name, own in traffic.items()
            if own.is_reliable and not own.connection_rate
        }
        if (
            tcp
            and (count := sum(tcp.get(flow.traffic_class, 0) for flow in demands)) > MAX_RELIABLE_CONNECTIONS
        ):
            raise InputError(
                f"{count:,} TCP connections are more than the limit of {MAX_RELIABLE_CONNECTIONS:,}"
            )
        if any(own.is_reliable for own in traffic.values()) and len(demands.classes) == MAX_CLASSES:
            raise InputError(
                f"with TCP there can be at most {MAX_CLASSES - 1} classes, since acknowledgements need a DSCP value too"
            )
        if self.spec.timeline and self.replay and any(each != PROBES for each in traffic.values()):
            raise InputError("a timeline replays a capture's own packets, so no other kind can be chosen")

    def warnings(self) -> list[str]:
        of_reading = () if self.spec.clos else self.stated_problem.network.warnings
        of_keys = unheeded.in_words(self.unheeded_keys, are_grave=True)
        return [*of_reading, *(self.augmentation.warnings() if self.augmentation else ()), *of_keys]

    def notes(self) -> list[str]:
        """What was assumed."""
        of_keys = unheeded.in_words(self.unheeded_keys, are_grave=False)
        return list(dict.fromkeys([*self.problem.network.notes, *self.problem.demands.notes, *of_keys]))

    @cached_property
    def unheeded_keys(self) -> list[tuple[str, list[str]]]:
        """For each scheme, with its label."""
        schemes = zip(self.spec.schemes, self.contenders, strict=True)
        return [(each.label, unheeded.unheeded_keys(self.spec, own, each)) for own, each in schemes]

    @property
    def is_survey(self) -> bool:
        return bool(self.spec.clos and self.spec.clos.survey)

    @cached_property
    def _inputs(self) -> Inputs:
        with located(self.origin):
            return build_inputs(self.spec, self.folder)

    @property
    def stated_problem(self) -> Problem:
        """Before any capacity is added."""
        return self._inputs.problem

    @cached_property
    def augmentation(self) -> Augmentation | None:
        if self.spec.augment is None:
            return None
        problem, fabric = self.stated_problem, self._inputs.fabric
        with located(self.origin), located("augment"):
            return self.spec.augment.solve(fabric.seen_problem(problem) if fabric else problem)

    @cached_property
    def fabric(self) -> Fabric | None:
        """If any router is emulated."""
        fabric = None if self.spec.clos else self._inputs.fabric
        return (
            fabric.seen_with(self.augmentation.problem.network.capacities)
            if fabric and self.augmentation
            else fabric
        )

    def rewired(self, place: int) -> dict[str, Contender]:
        """By wiring: the scheme at this place, with all emulated routers wired so."""
        own = self.contenders[place]
        return {
            wiring: replace(
                own,
                label=f"{own.label}, {wiring} wiring",
                fabric=fabric,
                problem=replace(own.problem, network=other.network, scenarios=other.scenarios),
            )
            for wiring, fabric, other in self._inputs.rewired
        }

    @cached_property
    def problem(self) -> Problem:
        """For a Clos router, where each scheme has a wiring of its own, the first scheme's."""
        if self.spec.clos:
            return self.contenders[0].problem
        if self.fabric:
            return replace(self.stated_problem, network=self.fabric.network)
        return self.augmentation.problem if self.augmentation else self.stated_problem

    @cached_property
    def contenders(self) -> tuple[Contender, ...]:
        """Their schemes are never prepared, so an experiment can always be sent to another process."""
        found: dict[str, Contender] = {}
        shared = None if self.spec.clos else self.problem
        for place, spec in enumerate(self.spec.schemes):
            with located(self.origin), located(f"schemes[{place}]"):
                contender = contender_of(self.spec, spec, shared, self.fabric, self.folder)
                if found.setdefault(contender.label, contender) is not contender:
                    raise InputError(f"{contender.label!r} is listed twice; give one of them a 'label'")
        return tuple(found.values())

    @cached_property
    def scripts(self) -> tuple[Script, ...]:
        """For each scheme. Those of a lone Clos router have networks of their own."""
        return tuple(self.script_on(each.problem) for each in self.contenders)

    @property
    def script(self) -> Script:
        """The first scheme's."""
        return self.scripts[0]

    def script_on(self, problem: Problem) -> Script:
        with located(self.origin), located("timeline"):
            if self.spec.timeline is None:
                raise InputError("there is none")
            network = problem.network
            return self.spec.timeline.build(network, problem.demands, self.spec.build_risk_groups(network))

    @cached_property
    def replay(self) -> Replay | None:
        """If the demands are a capture, its packets."""
        demands = self.spec.demands
        if (
            demands is None
            or demands.file is None
            or self.spec.classes
            or self.spec.clos
            or not is_capture(self.folder / demands.file)
        ):
            return None
        return mapped_capture(self.folder / demands.file, wan_of(self.problem.network))

    @property
    def tracked_rates(self) -> list[Floats] | None:
        """If `tracking` names a file, its matrices."""
        return (self._inputs.tracked_rates or None) if self.spec.tracking else None


def example_names() -> list[str]:
    return sorted(path.stem for path in EXAMPLES.glob("*.yaml"))


def load_experiment(source: str | Path | Mapping[str, Any]) -> Experiment:
    """From a YAML file, the name of a shipped example, or the same keys as a dictionary."""
    if isinstance(source, Mapping):
        return Experiment(
            _checked(Document(dict(source)), "experiment"), "experiment", Path.cwd(), "experiment"
        )
    path = Path(source)
    if not path.is_file() and str(source) in example_names():
        path = EXAMPLES / f"{source}.yaml"
    elif not path.exists() and not path.suffix:
        raise unknown("experiment file or example", str(source), example_names())
    with located(source):
        file = Source(path)
        document = Document.parse(file.text.replace("\xa0", " "))  # as pasted from a web page
    for note in file.notes:
        warn(note)
    return Experiment(_checked(document, str(source)), path.stem, path.absolute().parent, str(source))


def _checked(document: Document, origin: str) -> ExperimentSpec:
    try:
        return ExperimentSpec.model_validate(document.content)
    except ValidationError as error:
        location, problem = describe(error, ExperimentSpec)
        line = document.line_of(location)
        places = [origin, f"line {line}" if line else "", dotted(location), problem]
        raise InputError(": ".join(filter(None, places))) from None
