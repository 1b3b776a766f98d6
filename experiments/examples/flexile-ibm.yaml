description: Flexile against SMORE and Teavar on IBM's backbone, as in the paper's Figures 5, 6 and 9b.
topology: {file: zoo/Ibm, capacity: 10 Gbps, prune_leaves: true}
demands: {model: gravity, utilization: 0.7, seed: 1}
tunnels: {method: disjoint, k: 3}
failures: {model: weibull, median: 0.001, seed: 6, cutoff: 0.00002}
# Flexile gains where the costly failures are too common to ignore together, but not one by one.
# These probabilities and this target are such a case. With others it may only equal SMORE.
beta: 0.997
schemes: [flexile, smore, teavar]
