"""What `wanlab shell` is asked for on its command line, as an experiment."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from wanlab.common.errors import InputError
from wanlab.experiments.experiment import Experiment, load_experiment
from wanlab.experiments.spec.applications import (
    NO_CONTROLLER,
    asks_the_testbed,
    found_applications,
    ryu_arguments,
    words_of,
)
from wanlab.experiments.spec.experiment import ExperimentSpec
from wanlab.experiments.spec.schemes import SchemeSpec
from wanlab.experiments.spec.topology import TopologySpec
from wanlab.topologies.readers.mininet import script_named
from wanlab.topologies.scripted import ScriptedNetwork

_LEARNING_SWITCH = "ryu.app.simple_switch_13"


@dataclass(frozen=True)
class Request:
    source: str | None = None
    """An experiment, or a Mininet script."""
    topo: str | None = None
    script_arguments: Sequence[str] = ()
    applications: Sequence[str] = ()
    ryu_arguments: Sequence[str] = ()
    controller: str | None = None

    def experiment(self) -> Experiment:
        """With every input read."""
        if self.applications and self.controller:
            raise InputError("--app and --controller do not go together")
        if self.source and not script_named(self.source):
            found = self._from_file(self.source)
        elif self.source or self.topo:
            found = self._from_script()
        else:
            raise InputError("name an experiment or a Mininet script, or give --topo")
        found.check()
        return found

    def _from_file(self, source: str) -> Experiment:
        if self.topo:
            raise InputError("--topo goes with a Mininet script or with no file, and not with an experiment")
        found = load_experiment(source)
        found = found.with_controller(self._scheme()) if self.applications or self.controller else found
        spec, for_ryu = found.spec, self.ryu_arguments
        if self.script_arguments and spec.topology and spec.topology.script(found.folder):
            topology = spec.topology.model_copy(update={"arguments": tuple(self.script_arguments)})
            spec = spec.model_copy(update={"topology": topology})
        else:
            for_ryu = (*for_ryu, *self.script_arguments)
        if for_ryu:
            spec = spec.model_copy(update={"schemes": _with_arguments(spec.schemes, for_ryu)})
        return replace(found, spec=spec)

    def _from_script(self) -> Experiment:
        name = self.source or f"--topo {self.topo}"
        topology = TopologySpec(
            file=self.source,
            topo=self.topo,
            arguments=tuple(self.script_arguments),
            hosts=not asks_the_testbed(self.applications, Path.cwd()),
        )
        spec = ExperimentSpec.model_construct(topology=topology, schemes=(self._scheme(),))
        with_inputs = Experiment(spec, Path(name).stem, Path.cwd(), name)
        try:
            network = with_inputs.stated_problem.network
        except InputError as error:  # it has no experiment file to name
            raise InputError(str(error).removeprefix(f"{name}: topology: ")) from None
        schemes = spec.schemes
        if not (self.applications or self.controller) and isinstance(network, ScriptedNetwork):
            schemes = (SchemeSpec(app=(_LEARNING_SWITCH,)),) if network.has_default_controller else schemes
        return with_inputs.with_schemes(
            _with_arguments(schemes, self.ryu_arguments) if self.ryu_arguments else schemes
        )

    def _scheme(self) -> SchemeSpec:
        if self.applications:
            return SchemeSpec(app=tuple(map(str, found_applications(self.applications, Path.cwd()))))
        return SchemeSpec(controller=self.controller or NO_CONTROLLER)


def _with_arguments(schemes: Sequence[SchemeSpec], arguments: Sequence[str]) -> tuple[SchemeSpec, ...]:
    if not any(each.app for each in schemes):
        raise InputError(f"{arguments[0]} is for a Ryu application, and there is none: give --app")
    more = ryu_arguments(arguments, Path.cwd())
    return tuple(
        each.model_copy(
            update={"arguments": [*words_of((each.model_extra or {}).get("arguments", ())), *more]}
        )
        if each.app
        else each
        for each in schemes
    )
