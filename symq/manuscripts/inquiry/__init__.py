"""What the child process does with one link: test it at points, explain it, and prove it."""
