"""Maximum flow when only so many paths may pass each node (Cohen, Lewin-Eytan, Naor and Raz, INFOCOM 2014)."""
