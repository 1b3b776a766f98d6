clos: {radix: 4, trunks: [2, 2, 4], worst: [{links: 1}]}
schemes: [optimal-wcmp]
