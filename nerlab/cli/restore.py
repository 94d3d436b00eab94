"""Put the names back into redacted text or an answer. For example: nerlab restore answer.txt --key key.json"""

import argparse
from pathlib import Path

from nerlab.corpus.files.schema import Schema
from nerlab.inference.tagging.redaction.containers import read_parts
from nerlab.inference.tagging.redaction.key import Key
from nerlab.inference.tagging.redaction.writing import check_output, write_parts


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="text, records, a sheet or a folder; - is standard input")
    parser.add_argument("--key", dest="key_file", type=Path, required=True, metavar="FILE", help="from `predict --key`")
    parser.add_argument("-o", "--output", type=Path, metavar="OUT", help="by default, standard output")
    parser.add_argument("--keep-field", action="append", default=[], metavar="NAME", help="leave a column as it is")
    parser.add_argument("--from", dest="format", choices=["text"], help="read even JSON or a sheet as plain text")
    parser.add_argument("--encoding", metavar="NAME", help="such as gb18030; by default it is detected")


def run(options: argparse.Namespace) -> None:
    output = None if options.output == Path("-") else options.output
    if output:
        check_output(output)
    key = Key.read(options.key_file.expanduser())
    parts = read_parts(options.file, Schema(format=options.format, encoding=options.encoding), options.keep_field)
    write_parts([part.changed(key.restore, options.keep_field) for part in parts], output)
