"""One module per file format. `wanlab.topologies.loading` chooses among them."""
