"""Result folders that look measured, made from the model's without sending a packet."""

import json
import shutil
from pathlib import Path

from wanlab.experiments import Results, run_experiment
from wanlab.experiments.reporting import outline_of

RELEASED = Path(__file__).parents[1] / "released"
MARGIN = 0.01
"""On each side of every share."""


class Folder:
    """Its `summary` and `tables` may be changed at will, and are written when it is opened."""

    def __init__(self, path):
        results = Results(path)
        self.path, self.summary = path, results.summary
        self.tables = {each.stem: results.table(each.stem) for each in path.glob("*.csv")}

    def change(self, table, where, **values):
        rows = self.tables[table].eval(where)
        for column, value in values.items():
            self.tables[table][column] = self.tables[table].get(column, float("nan"))
            self.tables[table][column] = self.tables[table][column].astype(object).mask(rows, value)

    def lose(self, where, loss, margin=MARGIN, **others):
        ends = {"loss_low": max(0, loss - margin), "loss_high": loss + margin}
        self.change("flows", where, measured_loss=loss, pooled_loss=loss, **ends, **others)

    def set_perc_loss(self, label, measured, interval, **others):
        self.summary["schemes"][label]["perc_loss"]["default"] |= {
            "measured": measured,
            "interval": interval,
            **others,
        }

    def open(self):
        (self.path / "summary.json").write_text(json.dumps(self.summary))
        for name, table in self.tables.items():
            table.to_csv(self.path / f"{name}.csv", index=False)
        return Results(self.path)

    def findings(self):
        return [" ".join(each).strip() for each in outline_of(self.open()).findings()]

    def sections(self):
        outline = outline_of(self.open())
        return {each.name: each for each in (*outline.leading_sections(), *outline.other_sections())}


def released(name, tmp_path):
    return Folder(shutil.copytree(RELEASED / name, tmp_path / "old"))


def as_modelled(keys, tmp_path):
    """A measurement that found just what the model says."""
    folder = Folder(run_experiment(keys, tmp_path, model_only=True).folder)
    flows, links = folder.tables["flows"], folder.tables["links"]
    loss = flows["model_loss"]
    folder.tables["flows"] = flows.assign(
        **dict.fromkeys(["measured_loss", "pooled_loss", "rounded_loss", "hashed_loss"], loss),
        **dict.fromkeys(["measured_delay_ms", "measured_delay_p99_ms"], flows["model_delay_ms"]),
        loss_low=(loss - MARGIN).clip(0),
        loss_high=(loss + MARGIN).clip(0, 1),
        random_loss_part=0.0,
    )
    folder.tables["links"] = links.assign(
        measured_load=links["model_load"],
        measured_offered=links["model_offered"],
        dropped_packets=0,
        random_drops=0,
    )
    folder.tables["scenarios"]["trusted"] = 1
    folder.summary |= {"model_only": False, "measuring": {"seed": 0, "first_look": True, "most_stretch": 1}}
    folder.summary["fidelity"] |= dict.fromkeys(
        ["max_error", "untrusted_scenarios", "packets_dropped", "dropped_in_studies"], 0
    )
    folder.summary["fidelity"] |= {"within_half_point": 1, "packets_sent": 1000}
    for scheme in folder.summary["schemes"].values():
        share = scheme["total_flow"] / folder.summary["network"]["total_demand"]
        scheme["delivered"] = _around(share)
        scheme["gap"] = dict.fromkeys(["rounding", "hashing", "random_loss", "queues"], 0)
        for own in scheme["perc_loss"].values():
            own |= _around(own["model"])
        for own in scheme["delay_ms"].values():
            own |= {
                "measured": own["model"],
                "measured_p99": own["model"],
                "interval": [0.9 * own["model"], 1.1 * own["model"]],
            }
    return folder


def _around(share):
    return {"model": share, "measured": share, "interval": [max(0, share - MARGIN), min(1, share + MARGIN)]}
