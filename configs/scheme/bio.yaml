name: bio # begin, inside, outside
