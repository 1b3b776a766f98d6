import csv
from pathlib import Path


def percentile(losses: tuple[float, ...], probabilities: list[float], beta: float) -> float:
    covered = 0.0
    for loss, probability in sorted(zip(losses, probabilities, strict=True)):
        covered += probability
        if covered >= beta - 1e-9:
            return loss
    return 1.0


def perc_loss(losses: list[list[float]], probabilities: list[float], beta: float) -> float:
    """losses[s][f] is the share of flow f that is lost in scenario s."""
    return max(percentile(flow, probabilities, beta) for flow in zip(*losses, strict=True))


if __name__ == "__main__":
    with Path("triangle/flows.csv").open() as file:
        rows = list(csv.DictReader(file))
    for scheme in ("smore", "flexile"):
        own = [row for row in rows if row["scheme"] == scheme]  # two flows for each scenario
        losses = [[float(row["model_loss"]) for row in own[at : at + 2]] for at in range(0, len(own), 2)]
        print(scheme, perc_loss(losses, [float(row["probability"]) for row in own[::2]], 0.99))
