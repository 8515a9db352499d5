"""Claims, rules, verdicts and derivations. Nothing here knows of queues."""
