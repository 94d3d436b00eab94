"""Functions of tensors, each with a back end for every kind of hardware behind one signature."""
