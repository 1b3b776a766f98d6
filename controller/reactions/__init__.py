"""What the controller does while traffic flows: about failures, and about large flows."""
