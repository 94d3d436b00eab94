"""The precision of word discovery on a segmented file with its spaces removed: python -m benchmarks.discovery FILE"""

import sys

from nerlab.corpus.io.reading import read_corpus
from nerlab.lexicon.discovery import discover

if __name__ == "__main__":
    documents = read_corpus(sys.argv[1]).documents
    words = {word for document in documents for word in document.words}
    found = discover((document.text for document in documents), 4, 5, 4.0, 1.5).words
    for count in (1000, len(found)):
        print(f"of the commonest {count:,}, {sum(word in words for word in found[:count]) / count:.1%} are words")
