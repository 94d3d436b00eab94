"""Plain torch modules that work in anyone's model."""
