"""Reading labelled files and raw text, and writing documents."""
