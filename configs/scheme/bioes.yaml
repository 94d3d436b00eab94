name: bioes # begin, inside, outside, end, single
