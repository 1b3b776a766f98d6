"""What a routing does, without a packet: where it sends traffic, whether it is valid, and what it loses."""
