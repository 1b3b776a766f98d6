import csv
from pathlib import Path


def perc_loss(losses: list[list[float]], probabilities: list[float], beta: float) -> float:
    """losses[s][f] is the share of flow f that is lost in scenario s."""
    return sum(max(row) * probability for row, probability in zip(losses, probabilities, strict=True))


if __name__ == "__main__":
    with Path("triangle/flows.csv").open() as file:
        rows = list(csv.DictReader(file))
    for scheme in ("smore", "flexile"):
        own = [row for row in rows if row["scheme"] == scheme]  # two flows for each scenario
        losses = [[float(row["model_loss"]) for row in own[at : at + 2]] for at in range(0, len(own), 2)]
        print(scheme, perc_loss(losses, [float(row["probability"]) for row in own[::2]], 0.99))
