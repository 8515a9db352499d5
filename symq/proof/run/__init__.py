"""Judging claims in child processes, within their time, and keeping the verdicts."""
