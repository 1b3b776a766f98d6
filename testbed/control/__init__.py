"""Who steers the switches: our controller, a user's application, or routers, behind one interface."""
