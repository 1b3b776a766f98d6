"""NCFlow (Abuzaid, Kandula, Arzani, Menache, Zaharia and Bailis, NSDI 2021).

The words used here:

- A *hop* is an ordered pair of nodes in one cluster. Its *pathlets* are routes between them in that cluster.
- A *bundle* is all flows from one cluster to another.
- A *course* is one way for a bundle: a row of crossing links. An iteration gives each bundle one course,
  which is what makes the clusters' separate decisions agree (Section 3.2).
- A *leg* is a flow on one of its bundle's courses.
"""
