name: bmewo # begin, middle, end, whole, outside
