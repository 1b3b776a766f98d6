"""The JSON Schema of experiment files, short forms included."""

import ast
import inspect
from itertools import pairwise
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from wanlab.algorithms.planning.catalog import builtin_schemes
from wanlab.experiments.spec.clos import CLOS_SCHEMES
from wanlab.experiments.spec.experiment import ExperimentSpec


def meanings(kind: type) -> dict[str, str]:
    """The docstring under each field. Pydantic could read them too, but would at every start."""
    found = {}
    for each in reversed(kind.__mro__):
        if each.__module__.startswith("wanlab."):
            (definition,) = ast.parse(inspect.getsource(each)).body
            for field, after in pairwise(ast.iter_child_nodes(definition)):
                match field, after:
                    case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                        found[name] = " ".join(text.split())
    return found


class _Lenient(GenerateJsonSchema):
    def str_schema(self, schema: Any) -> dict[str, Any]:
        """A node may be called 7."""
        return super().str_schema(schema) | {"type": ["string", "number"]}

    def model_schema(self, schema: Any) -> dict[str, Any]:
        """Only the full form knows the keys, so only it may refuse others."""
        found = super().model_schema(schema)
        for key, meaning in meanings(schema["cls"]).items():
            keys = found.get("anyOf", [found])[0]["properties"]
            if key in keys:
                keys[key]["description"] = meaning
        if "anyOf" in found and "additionalProperties" in found:
            found["anyOf"][0]["additionalProperties"] = found.pop("additionalProperties")
        return found

    def function_before_schema(self, schema: Any) -> dict[str, Any]:
        """Such a function takes a short form: one item for a list, or a word, a number or a list for anything else."""
        full = self.generate_inner(schema["schema"])
        lists = [
            each for each in (full, *full.get("anyOf", ())) if each.get("type") == "array" and "items" in each
        ]
        return {"anyOf": [full, lists[0]["items"] if lists else {"type": ["string", "number", "array"]}]}


def experiment_schema() -> dict[str, Any]:
    schema = ExperimentSpec.model_json_schema(schema_generator=_Lenient)
    names = {"enum": [*builtin_schemes(), *CLOS_SCHEMES]}
    scheme = schema["$defs"]["SchemeSpec"]
    for form in scheme.get("anyOf", [scheme]):
        if "properties" in form:
            form["properties"]["name"]["anyOf"].insert(0, names)
    scheme.get("anyOf", []).append(names)
    return {"$schema": GenerateJsonSchema.schema_dialect, **schema, "title": "A wanlab experiment"}
