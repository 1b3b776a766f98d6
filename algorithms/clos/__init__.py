"""A WAN router built as a Clos network (Supittayapornpong, Raghavan and Govindan, SIGCOMM 2019).

Rates are in units of one link. Arrays "per pair" follow `Router.pairs`, the ordered pairs of trunks.
"""
