"""Writing a model in a form that needs nothing from the machine that trained it."""
