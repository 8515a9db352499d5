"""Case files, and grading other implementations against them."""
