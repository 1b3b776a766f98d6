description: Upflow, resilience and table sizes of all 34 trunk sets of a 128-port router. Model only.
clos: {radix: 16, survey: {trunks: 4, step: 8}}
schemes: [optimal-wcmp, baseline-wcmp, baseline-ecmp]
