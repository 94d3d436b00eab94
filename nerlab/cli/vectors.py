"""Make static vectors. For example: nerlab vectors train news.txt news.vec

They are for model.unit_vectors and model.word_vectors, and are written as word2vec text, or binary for a .bin file.
"""

import argparse
from pathlib import Path
from typing import get_args

from nerlab.cli.options import count
from nerlab.corpus.files.schema import Schema
from nerlab.errors import NerlabError, log
from nerlab.lexicon.wordlist import Lexicon
from nerlab.settings import Precision

ENCODER = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"

HAS_ACTIONS = True


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True)
    distil = actions.add_parser("distil", help="a vector for each word of a lexicon, from a Hugging Face encoder")
    distil.add_argument("--encoder", default=ENCODER, metavar="NAME", help="default %(default)s")
    distil.add_argument(
        "--layers", type=int, metavar="N", help="use only its first N; 0, its input table, takes seconds"
    )
    distil.add_argument("--device", help="cpu, cuda, cuda:1, …; by default a GPU, if there is one")
    distil.add_argument("--precision", choices=get_args(Precision), default="auto", help="of the encoder's products")
    train = actions.add_parser("train", help="vectors for the characters and words of raw text, by gensim's word2vec")
    train.add_argument("text", type=Path, metavar="TEXT", help="raw text")
    train.add_argument("--encoding", metavar="NAME", help="such as gb18030; by default it is detected")
    train.add_argument("--epochs", type=count, default=5, metavar="N", help="default 5")
    train.add_argument("--min-count", type=count, default=3, metavar="N", help="default 3")
    for action in (distil, train):
        action.add_argument("out", type=Path, metavar="OUT", help="the vector file to write")
        action.add_argument("--lexicon", default="jieba", metavar="LIST", help="a word list; default jieba")
        action.add_argument("--size", type=count, default=100, metavar="N", help="numbers in a vector; default 100")


def run(options: argparse.Namespace) -> None:
    import torch

    from nerlab.models.embedders.vectors import distil, word2vec

    lexicon = Lexicon.read(options.lexicon)
    if options.action == "train":
        reading = Schema(encoding=options.encoding)
        vectors = word2vec(options.text, reading, lexicon, options.size, options.epochs, options.min_count)
    elif (options.layers or 0) < 0:
        raise NerlabError("--layers must be 0 or more.")
    else:
        words = sorted({*lexicon.words, *"".join(lexicon.words)} - {" "})
        device = options.device or ("cuda" if torch.cuda.is_available() else "cpu")
        vectors = distil(options.encoder, words, options.size, options.layers, options.precision, device)
    vectors.write(options.out)
    log.info("{}: {:,} vectors of {} numbers".format(options.out, *vectors.matrix.shape))
