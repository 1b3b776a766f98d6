"""The papers, by the names that the command takes."""

from wanlab.experiments.papers.clos import CLOS
from wanlab.experiments.papers.flexile import FLEXILE
from wanlab.experiments.papers.large_flows import LARGE_FLOWS
from wanlab.experiments.papers.ncflow import NCFLOW
from wanlab.experiments.papers.table_size import TABLE_SIZE

PAPERS = {
    "flexile": FLEXILE,
    "ncflow": NCFLOW,
    "clos": CLOS,
    "large-flows": LARGE_FLOWS,
    "table-size": TABLE_SIZE,
}
OTHER_NAMES = {"clos-router": "clos", "table-sizes": "table-size", "bounded-tables": "table-size"}
