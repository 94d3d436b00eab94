"""`nerlab predict` by columns: Parquet to Parquet, and jobs on Spark."""

import argparse
from functools import partial
from itertools import islice
from pathlib import Path

from nerlab.cli import options as shared
from nerlab.cli.predict_jobs import job_digest
from nerlab.corpus.files.parquet import ParquetFiles, parquet_paths
from nerlab.corpus.files.source import Source
from nerlab.corpus.formats import suffix_formats
from nerlab.corpus.formats.readers.parquet import rows_of
from nerlab.corpus.io.raw_text import text_field
from nerlab.corpus.io.writing import check_output
from nerlab.errors import Location, NerlabError, log
from nerlab.inference.tagging.journal import Journal
from nerlab.inference.tagging.tagger import Tagger
from nerlab.outputs import is_address
from nerlab.tables import spark
from nerlab.tables.kinds import check_columns

_REMEDY = "Name the new one with --output-field NAME."
_SAMPLE = 200  # rows from which the text's column is guessed


def goes_by_columns(options: argparse.Namespace, source: Path) -> bool:
    return not (options.text or options.save_answers or options.document) and bool(parquet_paths(source))


def _column(options: argparse.Namespace, files: ParquetFiles) -> str:
    if options.text_field or "text" in files.schema.names:
        return options.text_field or "text"
    source = Source(files.root, shared.reading(options))
    return text_field([row for row, _ in islice(rows_of(source), _SAMPLE)], source)


def from_parquet(options: argparse.Namespace, tagger: Tagger, source: Path, output: Path) -> None:
    from nerlab.tables.parquet import tag_parquet

    check_output(output, "parquet")
    files = ParquetFiles(source, str(source), but=output)
    column = _column(options, files)
    check_columns(files.schema.names, column, options.output_field, False, _REMEDY)
    stamps = [(str(path), path.stat().st_size, path.stat().st_mtime_ns) for path in files.paths]
    journal = Journal(output, job_digest(options, stamps, column))
    tag = partial(tagger.predict_arrow, threshold=options.threshold, join_lines=options.join_lines)
    with journal.held():
        texts, failed = tag_parquet(files, output, tag, column, options.output_field, journal.path)
    if failed:
        log.warning(f"texts on which the tagger failed, whose entities are null: {failed:,} of {texts:,}")


def _spark_formats(options: argparse.Namespace) -> tuple[str, str]:
    """Spark's names for those of the input and of the output."""
    source = Path(options.file)
    is_json = "jsonl" in suffix_formats(source) or (source.exists() and not parquet_paths(source))
    given = options.format or ("jsonl" if is_json else "parquet")
    wanted = options.to or next(iter(suffix_formats(Path(options.output))), given)
    names = {"parquet": "parquet", "jsonl": "json", "json": "json"}
    if unknown := {given, wanted} - names.keys():
        raise NerlabError(f"--spark reads and writes parquet or jsonl, not {unknown.pop()}.")
    return names[given], names[wanted]


def _for_spark(name: str) -> str:
    """An address as it was typed, or else a whole path, since Spark's working folder need not be ours."""
    return name if is_address(name) else str(Path(name).expanduser().absolute())


def on_spark(options: argparse.Namespace) -> None:
    if not (options.file and options.output):
        raise NerlabError("--spark needs a FILE or a folder to read, and a new folder to write. Give both, with -o.")
    if options.top_k or options.explain or options.join_lines or options.skip_bad:
        raise NerlabError("--spark takes none of --top-k, --explain, --join-lines and --skip-bad. Leave them out.")
    output = _for_spark(options.output)
    if Path(output).exists():
        raise NerlabError("Spark writes a new folder, and this exists. Choose another.", Location(options.output))
    given, wanted = _spark_formats(options)
    tagger = shared.tagger(options)
    column = options.text_field or "text"
    with spark.session(options.spark) as session:
        try:
            frame = session.read.format(given).option("mode", "FAILFAST").load(_for_spark(options.file))
            check_columns(frame.columns, column, options.output_field, False, _REMEDY)
            tagged = tagger.predict_table(frame, column, options.output_field, threshold=options.threshold)
            tagged.write.format(wanted).option("ignoreNullFields", "false").save(output)
        except NerlabError:
            raise
        except Exception as error:  # pyspark's errors and Java's have no common base
            raise NerlabError(f"the Spark job failed ({spark.cause_of(error)}).") from None
    log.info(f"Wrote {output}")
