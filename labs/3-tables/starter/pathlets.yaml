description: A label for each tunnel against labels that flows share.
topology: {generate: mesh, rows: 6, columns: 6, capacity: 1000}
demands: {model: gravity, utilization: 0.5}
schemes: [max-flow, {name: ncflow, clusters: 4}]
