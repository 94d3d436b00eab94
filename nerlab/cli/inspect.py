"""List a model's heaviest transitions and features. For example: nerlab inspect runs/my-run"""

import argparse
import json
from pathlib import Path

from nerlab.cli.options import add_code
from nerlab.inference.tagging.loading import load
from nerlab.scoring.tables import plain_table, standard_output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL", help="a run folder, a checkpoint or an exported model")
    parser.add_argument("--top", type=int, default=15, metavar="N", help="how many of each")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add_code(parser)


def run(options: argparse.Namespace) -> None:
    tables = load(options.model).heaviest(options.top)
    if options.json:
        print(json.dumps(tables, ensure_ascii=False, indent=2))
        return
    for rows in filter(None, tables.values()):
        cells = [[*list(row.values())[:-1], f"{row['weight']:+.3f}"] for row in rows]
        standard_output().print(plain_table(list(rows[0]), cells, 2), "")
