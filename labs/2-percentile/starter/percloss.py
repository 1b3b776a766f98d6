from wanlab.experiments import Results


def perc_loss(losses: list[list[float]], probabilities: list[float], beta: float) -> float:
    """losses[s][f] is the share of flow f that is lost in scenario s."""
    return sum(max(row) * probability for row, probability in zip(losses, probabilities, strict=True))


if __name__ == "__main__":
    for scheme, rows in Results("triangle").table("flows").groupby("scheme"):
        scenarios = [own for _, own in rows.groupby("scenario")]
        losses = [list(own["model_loss"]) for own in scenarios]
        print(scheme, perc_loss(losses, [own["probability"].iloc[0] for own in scenarios], 0.99))
