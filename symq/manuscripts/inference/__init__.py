"""Whether an equation follows from earlier ones. This runs in the process that judges claims."""
