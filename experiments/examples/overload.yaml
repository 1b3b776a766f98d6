description: Sources send regardless, and three links are offered 97%, 103% and 150% of their capacity.
topology: [[Hub, Under, 100], [Hub, Over, 100], [Hub, Flooded, 100], [Hub, Quiet, 100]]
demands: [[Hub, Under, 97], [Hub, Over, 103], [Hub, Flooded, 150], [Hub, Quiet, 10]]
schemes: [ecmp]
admission: open
