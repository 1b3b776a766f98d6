"""Traffic engineering by rerouting only the large flows (Geng, Yang and Xu, Computer Networks 2021)."""
