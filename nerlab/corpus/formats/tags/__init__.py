"""Tags in columns and marks in text: inferring how they are spelt, and reading them as spans."""
