"""Precision control, integration, inversion and linear systems. Nothing here knows of queues."""
