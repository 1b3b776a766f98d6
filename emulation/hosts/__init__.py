"""What the hosts send and receive: the schedule of packets, and a transport for each kind of traffic."""
