name: io # inside or outside; cannot separate adjacent entities of one type
