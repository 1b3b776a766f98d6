"""Users' Ryu applications: the process that they run in, and what it gives them."""
