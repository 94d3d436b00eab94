"""Records of any shape: inferring which fields hold what, and reading them as spans."""
