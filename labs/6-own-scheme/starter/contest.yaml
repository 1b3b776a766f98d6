description: Your scheme against the best possible, on an overloaded Abilene.
topology: {file: zoo/Abilene, capacity: 1000}
demands: {model: gravity, utilization: 3}
failures: [{links: [[Denver, Kansas City]], probability: 0.0005}]
schemes: [mine.py, max-flow]
