"""Arguments, progress and exit codes. No mathematics."""
