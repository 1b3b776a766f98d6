"""Sending traffic and counting it: one window, and the decision to accept it or to try again."""
