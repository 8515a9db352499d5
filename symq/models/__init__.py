"""One queueing system a module or package, each declared once as a `Model`."""
