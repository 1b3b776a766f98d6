"""The control channel between the switches and a user's controller, on which rates are the input's."""
