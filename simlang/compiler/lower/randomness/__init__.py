"""Streams, generators and draws."""
