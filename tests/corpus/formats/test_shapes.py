"""Files in the shapes that public corpora have. The texts are invented and model-labelled."""

import csv
import gzip
import io
import json
import random

import pytest

from nerlab import Document, NerlabError, Span
from nerlab.corpus.files.schema import Schema
from nerlab.corpus.io.reading import read_corpus

TEXTS = ["Ida Brook sailed to Lake Orn last week .", "Nobody came .", "The Tarn Press hired Olaf ."]
WORDS = [text.split() for text in TEXTS]
BY_TOKEN = [[(0, 2, "PER"), (4, 6, "LOC")], [], [(1, 3, "ORG"), (4, 5, "PER")]]
BY_CHAR = [[(0, 9, "PER"), (20, 28, "LOC")], [], [(4, 14, "ORG"), (21, 25, "PER")]]
TAGS = [tags.split() for tags in ("B-PER I-PER O O B-LOC I-LOC O O O", "O O O", "O B-ORG I-ORG O B-PER O")]
WANTED = [("Ida Brook", "PER"), ("Lake Orn", "LOC"), ("Tarn Press", "ORG"), ("Olaf", "PER")]
NAMES = ("O", "B-PER", "I-PER", "B-LOC", "I-LOC", "B-ORG", "I-ORG")


def lines(records):
    return "\n".join(json.dumps(record, ensure_ascii=False) for record in records)


def by_char(span):
    return [(t, [span(a, b, label, t[a:b]) for a, b, label in keys]) for t, keys in zip(TEXTS, BY_CHAR, strict=True)]


def by_token(span):
    return [(words, [span(*key) for key in keys]) for words, keys in zip(WORDS, BY_TOKEN, strict=True)]


def columns(row, before=""):
    sentences = zip(WORDS, TAGS, strict=True)
    return "\n\n".join(
        before + "\n".join(row(n, *pair) for n, pair in enumerate(zip(*s, strict=True))) for s in sentences
    )


def sheet(*rows, separator=","):
    csv.writer(out := io.StringIO(), delimiter=separator).writerows(rows)
    return out.getvalue()


def marked(mark):
    texts = list(TEXTS)
    for row, keys in enumerate(BY_CHAR):
        for a, b, label in reversed(keys):
            texts[row] = texts[row][:a] + mark(texts[row][a:b], label) + texts[row][b:]
    return "\n".join(texts)


def bracket(n, word, tag):
    opens, closes = tag[0] == "B", tag[0] == "I" or word == "Olaf"
    return (
        f"nw/1 0 {n} {word} NN (S* - - - - {'(' + tag[2:] if opens else ''}*{')' * closes} "
        + "* " * len(word[:1])
        + "-"
    )


PAIRS = list(zip(WORDS, TAGS, strict=True))
SHAPES = {
    "a record for each label": lines(
        {"context": t, "kind": k, "start_position": [a], "end_position": [b - 1]}
        for t, keys in zip(TEXTS, BY_TOKEN, strict=True)
        for a, b, k in keys
    ),
    "a prompt for each label": lines(
        {"content": t, "result_list": [span], "prompt": k}
        for t, keys in by_char(lambda a, b, k, w: (k, {"text": w, "start": a, "end": b}))
        for k, span in keys
    ),
    "parallel lists": lines(
        {"text": t, "starts": [a for a, _, _ in keys], "ends": [b for _, b, _ in keys], "types": [k for *_, k in keys]}
        for t, keys in zip(TEXTS, BY_CHAR, strict=True)
    ),
    "a span to a row": sheet(
        ["text", "label", "start", "end"],
        *([t, *span] for t, keys in by_char(lambda a, b, k, _: (k, a, b)) for span in keys),
    ),
    "text under labels": lines({"text": t, "slots": dict(s)} for t, s in by_char(lambda a, b, k, w: (k, w))),
    "two levels down": lines(
        {"source": t, "job": {"annotations": {"labels": [{"label": "PER"}], "entities": s}}}
        for t, s in by_char(lambda a, b, k, _: {"label": k, "startOffset": a, "endOffset": b})
    ),
    "passages": lines(
        {"passages": [{"text": [part]} for part in t.split(" ", 1)], "entities": s}
        for t, s in by_char(lambda a, b, k, w: {"type": k, "text": [w], "offsets": [[a, b]]})
    ),
    "python pairs": "DATA = [\n" + "".join(f"{(t, {'entities': s})},\n" for t, s in by_char(lambda *s: s[:3])) + "]",
    "python dicts": "\n".join(repr({"words": words, "tags": tags}) for words, tags in PAIRS),
    "python tokens": "\n".join(repr(list(zip(*pair, strict=True))) for pair in PAIRS),
    "spans on a later line": "".join(
        f"{' '.join(words)}\n{'NN ' * len(words)}\n{'|'.join(keys)}\n\n"
        for words, keys in by_token(lambda a, b, k: f"{a},{b},{b - 1},{b} {k}")
    ),
    "with an intent": "\n".join(f"BOS {' '.join(words)} EOS\tO {' '.join(tags)} travel" for words, tags in PAIRS),
    "colons": "\n".join(" ".join(map(":".join, zip(*pair, strict=True))) + " <=> travel" for pair in PAIRS),
    "joined chunks": "Ida_Brook/PER sailed_to/o Lake_Orn/LOC last_week_./o\nNobody_came_./o\n"
    "The/o Tarn_Press/ORG hired/o Olaf/PER ./o",
    "label in braces": marked(lambda text, label: f"{{{text}/{label}}}"),
    "links after tags": columns(lambda _, word, tag: f"{word}\t{tag}" + "\tQ1\tx" * (tag != "O")),
    "numbered sentences": columns(lambda _, word, tag: f"{word} {tag}", "1001\n"),
    "doubled comments": columns(lambda _, word, tag: f"{word}\t{tag}", "## id 1\t<Ida Brook:PER> sailed\n"),
    "a slash on each line": columns(lambda _, word, tag: f"{word}/{tag}"),
    "a bar on each line": columns(lambda _, word, tag: f"{word}|{tag}"),
    "commas between tags": sheet(["text", "labels"], *([" ".join(words), ",".join(tags)] for words, tags in PAIRS)),
    "json in a string": lines(
        {"input": t, "output": json.dumps(s)} for t, s in by_char(lambda a, b, k, w: {"mention": w, "type": k})
    ),
    "marks in a field": lines({"id": 1, "annot": t} for t in marked(lambda t, k: f"[{k} : {t}]").split("\n")),
    "marks in a cell": sheet(["id", "annot"], *enumerate(marked(lambda t, k: f"[{k} : {t}]").split("\n"))),
    "square elements": marked(lambda text, label: f"[{label}]{text}[/{label}]"),
    "a list for each field": json.dumps({"text": WORDS, "labels": TAGS}),
    "with context": lines({"ltokens": w + w, "tokens": w, "entities": s} for w, s in by_token(lambda *s: s)),
    "a damaged index": columns(lambda n, word, tag: f"{n or 'n/a' if word == 'Ida' else n}\t{word}\t{tag}"),
    "quoted, with comments": columns(lambda _, word, tag: f'"{word}"\t"{tag}"', "# id = 1\n"),
    "O with a position": columns(lambda _, word, tag: f"{word} {'S-O' if tag == 'O' else tag}"),
    "a type on the first tag alone": columns(lambda _, word, tag: f"{word} {'I' if tag[0] == 'I' else tag}"),
    "positions run in": columns(lambda _, word, tag: f"{word} {tag.replace('I-', 'E').replace('-', '')}"),
    "quoted columns": columns(lambda _, word, tag: f'"{word}"\t"{tag}"'),
    "quoted, as R writes": columns(lambda n, word, tag: f'{n + 1} "{word}" "{tag}"'),
    "quoted rows": "\n".join(f'"{" ".join(words)}"\t"{" ".join(tags)}"' for words, tags in PAIRS),
    "unfamiliar names": lines({"q": t, "zz": s} for t, s in by_char(lambda a, b, k, _: {"u": b, "v": k, "w": a})),
    "label first": lines({"text": t, "labels": s} for t, s in by_char(lambda a, b, k, _: [k, a, b])),
    "with ids": json.dumps([{"text": t, "x": s} for t, s in by_char(lambda a, b, k, w: [f"T{a}", k, a, b, w])]),
    "inclusive": lines({"text": t, "entities": s} for t, s in by_char(lambda a, b, k, _: [a, b - 1, k])),
    "a length": lines(
        {"Text": t, "E": s} for t, s in by_char(lambda a, b, k, _: {"Offset": a, "Length": b - a, "Type": k})
    ),
    "a start alone": lines({"text": t, "E": s} for t, s in by_char(lambda a, _, k, w: {"at": a, "is": k, "as": w})),
    "a pair": lines(
        {"sentence": t, "entities": s} for t, s in by_char(lambda a, b, k, w: {"name": w, "type": k, "pos": [a, b]})
    ),
    "pairs as text": lines(
        {"context": t, "entities": s} for t, s in by_char(lambda a, b, k, _: {"label": k, "span": [f"{a};{b}"]})
    ),
    "points": lines(
        {"content": t, "annotation": s or None}
        for t, s in by_char(lambda a, b, k, w: {"label": [k], "points": [{"start": a, "end": b - 1, "text": w}]})
    ),
    "grouped": lines({"text": t, "tags": {k: [[a, b]] for a, b, k in s}} for t, s in zip(TEXTS, BY_CHAR, strict=True)),
    "by column": lines(
        {"text": t, "spans": {key: [span[n] for span in s] for n, key in enumerate(("start", "end", "label"))}}
        for t, s in zip(TEXTS, BY_CHAR, strict=True)
    ),
    "no offsets": lines({"text": t, "entities": dict(s)} for t, s in by_char(lambda a, b, k, w: (k, [w]))),
    "wrapped": json.dumps(
        {
            "nlu": {
                "examples": [
                    {"text": t, "intent": "x", "entities": s}
                    for t, s in by_char(lambda a, b, k, w: {"start": a, "end": b, "value": w[:3] + "!", "entity": k})
                ]
            }
        }
    ),
    "annotator": json.dumps(
        {"classes": ["PER"], "annotations": [[t, {"entities": s}] for t, s in by_char(lambda *s: s[:3])]}
    ),
    "by id": json.dumps({f"d{n}": {"text": t, "label": s} for n, (t, s) in enumerate(by_char(lambda *s: s[:3]))}),
    "pandas": json.dumps({"text": dict(enumerate(TEXTS)), "label": dict(enumerate(BY_CHAR))}),
    "token offsets": lines(
        {"tokens": w, "relations": [{"head": 0, "tail": 1, "type": "R"}], "entities": s}
        for w, s in by_token(lambda a, b, k: {"start": a, "end": b, "type": k})
    ),
    "inclusive tokens": json.dumps(
        [{"tokenized_text": w, "ner": s} for w, s in by_token(lambda a, b, k: [a, b - 1, k])]
    ),
    "indices": json.dumps(
        [{"sentence": w, "ner": s} for w, s in by_token(lambda a, b, k: {"index": list(range(a, b)), "type": k})]
    ),
    "by sentence": json.dumps(
        {
            "doc_key": "a",
            "sentences": WORDS,
            "ner": [[[0, 1, "PER"], [4, 5, "LOC"]], [], [[13, 14, "ORG"], [16, 16, "PER"]]],
        }
    ),
    "several tag lists": lines({"id": "1", "tokens": w, "pos_tags": [3] * len(w), "ner_tags": t} for w, t in PAIRS),
    "tags as text": lines({"sentence": " ".join(w), "BIO": " ".join(t)} for w, t in PAIRS),
    "token objects": json.dumps([[{"w": a, "t": b} for a, b in zip(*pair, strict=True)] for pair in PAIRS]),
    "token pairs": lines(list(zip(*pair, strict=True)) for pair in PAIRS),
    "python lists": sheet(["tokens", "tags"], *PAIRS),
    "numpy lists": sheet(["tokens", "tags"], *([str(keys).replace(",", "") for keys in pair] for pair in PAIRS)),
    "spans in a cell": sheet(["text", "label"], *zip(TEXTS, BY_CHAR, strict=True), separator=";"),
    "two cells": "\n".join(f"{' '.join(w)}\t{' '.join(t)}" for w, t in PAIRS),
    "paddle": "text_a\tlabel\n" + "\n".join("\t".join(map("\x02".join, pair)) for pair in PAIRS),
    "alternate lines": "\n\n".join(f"{' '.join(w)}\n{' '.join(t)}" for w, t in PAIRS),
    "bars": "\n".join(f"{' '.join(w)} ||| {' '.join(t)}" for w, t in PAIRS),
    "standoff": "\n".join("|||".join([t, *s, ""]) for t, s in by_char(lambda a, b, k, _: f"{a}    {b - 1}    {k}")),
    "standoff after a tab": "\n".join(f"{t}\t{' '.join(s)}" for t, s in by_char(lambda a, b, k, _: f"{a},{b},{k}")),
    "pubtator": "\n\n".join(
        "\n".join([f"7|t|{t}", "7|a|More.", *s]) for t, s in by_char(lambda a, b, k, w: f"7\t{a}\t{b}\t{w}\t{k}\tD1")
    ),
    "bioc": "<collection>"
    + "".join(
        f"<passage><offset>50</offset><text>{t}</text>{''.join(s)}</passage>"
        for t, s in by_char(
            lambda a, b, k, w: (
                f'<annotation id="{a}"><infon key="type">{k}</infon>'
                f'<location offset="{a + 50}" length="{b - a}"/><text>{w}</text></annotation>'
            )
        )
    )
    + "</collection>",
    "suffixes": columns(lambda n, w, t: f"{w} {'-'.join(t.split('-')[::-1])}"),
    "dots": columns(lambda n, w, t: f"{w} {t.replace('-', '.')}"),
    "another O": columns(lambda n, w, t: f"{w}\t{'OTHER' if t == 'O' else t}"),
    "tag first": columns(lambda n, w, t: f"{t}\t{w}"),
    "bare and first": columns(lambda n, w, t: f"{t[-3:]}\t{w}"),
    "prefixed": columns(lambda n, w, t: f"en:{w}\t{t}"),
    "chunks after": columns(lambda n, w, t: f"{w} {t} B-NP"),
    "sparse second column": columns(
        lambda n, w, t: f"{n + 1}\t{w}\t{t}\t{'B-LOC' if w == 'Tarn' else 'O'}", "#\tA paper\t[2020]\n"
    ),
    "comments": columns(lambda n, w, t: f"{w} _ _ {t}", "# id 12\tdomain=en\n"),
    "brackets": "#begin document (a); part 0\n" + columns(bracket) + "\n#end document\n",
    "bars between": "\n".join(" ".join(f"{w}|NN|{t}" for w, t in zip(*pair, strict=True)) for pair in PAIRS),
    "slashes": "\n".join(" ".join(map("/".join, zip(*pair, strict=True))) for pair in PAIRS),
    "braces": marked(lambda w, k: f"{{{{{k}:{w}}}}}"),
    "elements": "<DOC>\n" + marked(lambda w, k: f'<ENAMEX TYPE="{k}">{w}</ENAMEX>') + "\n</DOC>",
    "named elements": marked(lambda w, k: f"<{k}>{w}</{k}>"),
    "opennlp": marked(lambda w, k: f"<START:{k}> {w} <END>"),
    "links": marked(lambda w, k: f"[{w}]({k})"),
    "slots": marked(lambda w, k: f"[{k} : {w}]"),
    "gzip": gzip.compress(columns(lambda n, w, t: f"{w} {t}").encode()),
}


def read(path, **options):
    corpus = read_corpus(path, Schema(**options))
    return [(s.text, s.label) for d in corpus.documents for s in d.entities], " ".join(corpus.diagnostics.found)


@pytest.mark.parametrize("name", SHAPES)
def test_it_is_read_with_no_options(name, write):
    assert read(write(SHAPES[name]))[0] == WANTED


def test_a_span_with_no_offsets_is_not_found_inside_a_longer_one(write):
    spans = [{"text": "北京", "label": "LOC"}, {"text": "北京大学", "label": "ORG"}]
    found, _ = read(write(lines([{"text": "北京大学在北京", "entities": spans}])))
    assert found == [("北京大学", "ORG"), ("北京", "LOC")]


def test_text_to_be_tagged_keeps_what_looks_like_marks(write):
    corpus = read_corpus(write('[{"text": "See [this](page)"}]'), Schema(predicted=True))
    assert corpus.documents == [Document("See [this](page)")]


def test_parquet_names_its_own_tags(tmp_path):
    import pyarrow
    import pyarrow.parquet

    features = {"info": {"features": {"t": {"feature": {"names": NAMES}}}}}
    table = pyarrow.table({"tokens": WORDS, "t": [list(map(NAMES.index, tags)) for tags in TAGS]})
    pyarrow.parquet.write_table(table.replace_schema_metadata({"huggingface": json.dumps(features)}), tmp_path / "a")
    assert read(tmp_path / "a") == (WANTED, "")


def test_tags_in_the_file_beside(write):
    tags, text = write("\n".join(map(" ".join, TAGS)), "b.out"), write("\n".join(TEXTS), "b.in")
    assert read(text)[0] == read(tags)[0] == WANTED


def test_webanno_stacks_and_joins_entities(write):
    rows = ["1-1\t0-4\tTarn\t*\tORG[1]|LOC", "1-2\t5-10\tPress\t*\tORG[1]", "1-3\t10-11\t.\t_\t_"]
    path = write(
        "#FORMAT=WebAnno TSV 3.3\n#T_SP=a.NamedEntity|identifier|value\n\n#Text=Tarn Press.\n" + "\n".join(rows)
    )
    assert read(path)[0] == [("Tarn", "LOC"), ("Tarn Press", "ORG")]


def test_conllu_keeps_the_text_of_a_multiword_token(write):
    rows = [
        ("1", "Casa", "B-ORG"),
        ("2-3", "del", ""),
        ("2", "de", "I-ORG"),
        ("3", "el", "I-ORG"),
        ("4", "Sol", "I-ORG"),
    ]
    path = write("\n".join(f"{n}\t{w}" + "\t_" * 7 + (f"\tA=b name={t}" if t else "\t_") for n, w, t in rows))
    assert read(path)[0] == [("Casa del Sol", "ORG")]


def test_peoples_daily_gives_words_or_names(write):
    path = write("林/nr 小雨/nr 去/v [青石/ns 大学/n]/nt 。/w [1]号/m")
    words, said = read(path)
    assert [text for text, _ in words] == ["林", "小雨", "去", "青石", "大学", "。", "[1]号"] and "word_names" in said
    assert read(path, format="word_names")[0] == [("林小雨", "nr"), ("青石大学", "nt")]
    assert read(write("林小雨/nr 白云/nr 来了/o 。/o"))[0] == [("林小雨", "nr"), ("白云", "nr")]


def test_chinese_shows_an_inclusive_end_by_what_follows(write):
    records = [{"text": f"他第{n}次去青石镇，很远。", "label": [[5, 7, "LOC"]]} for n in range(8)]
    found, said = read(write(lines(records)))
    assert found == [("青石镇", "LOC")] * 8 and "inclusive" in said


def test_where_both_countings_fit_it_keeps_characters_and_says_so(write):
    path = write(lines([{"text": "😀他去青石镇了吧", "label": [[4, 7, "LOC"]]}]))
    found, said = read(path)
    assert found == [("石镇了", "LOC")] and "--offsets utf16" in said
    assert read(path, offsets="utf16") == ([("青石镇", "LOC")], "")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (SHAPES["sparse second column"], {}, "--tag-column 4"),
        (lines({"text": t, "label": s, "pred": s} for t, s in by_char(lambda *s: s[:3])), {}, "--spans-field pred"),
        (SHAPES["label first"] + '\n{"text": "No.", "labels": [["X", 1, 9]]}', {}, "do not fit the text"),
        (SHAPES["label first"] + '\n{"text": "No.", "labels": [["X", 0, 2]], "answer": "reject"}', {}, "rejected"),
        (columns(lambda n, w, t: f"{w} {NAMES.index(t)}"), {"tag_names": NAMES}, ""),
    ],
    ids=range(5),
)
def test_what_is_left_out_is_said(content, options, message, write):
    found, said = read(write(content), **options)
    assert found == WANTED and message in said


def test_only_the_latest_annotation_of_a_task_is_gold(write):
    rows = [
        {"id": 1, "annotation_id": n, "text": "Ida Brook", "label": [[0, end, "PER"]]} for n, end in ((1, 3), (2, 9))
    ]
    assert [d.entities for d in read_corpus(write(json.dumps([*rows, {"id": 2, "text": "Olaf"}]))).documents] == [
        [Span(0, 9, "PER")]
    ]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (columns(lambda n, w, t: f"{w} {NAMES.index(t)}"), {}, "--tag-names"),
        (lines({"text": t, "label": "positive"} for t in TEXTS), {}, "looks like labels"),
        (lines({"text": t, "spans": s} for t, s in by_char(lambda a, b, k, _: [a, b])), {}, "looks like labels"),
        (lines({"text": t, "a": s, "b": s} for t, s in by_char(lambda *s: s[:3])), {}, "--spans-field"),
        (lines({"text": t, "spans": s} for t, s in by_char(lambda a, b, k, _: [a + 30, b + 30, k])), {}, "--offsets"),
        (lines([{"text": "Ida Brook", "label": [[0, 3, "B-PER"], [4, 9, "I-PER"]]}]), {}, "would be tags"),
        (columns(lambda n, w, t: f"{w} {t if t == 'O' else t + ',B-X'}"), {}, "would be lists"),
        ("他昨天去了青石镇，今天才回来。 -X- _ B-LOC\n\n好 -X- _ O\n", {}, "one token"),
        (
            SHAPES["label first"] + '\n{"text": "No.", "labels": [["X", 1, 9]]}',
            {"strict": True},
            "file.txt:4: the span 1–9",
        ),
    ],
    ids=range(9),
)
def test_what_makes_no_sense_is_refused(content, options, message, write):
    with pytest.raises(NerlabError, match=message):
        read(write(content), **options)


def random_file(chance):
    """A corpus in a shape drawn at random, under names that mean nothing, and its entities."""
    is_english, unit = chance.random() < 0.5, chance.choice(["characters", "utf16", "tokens"])
    names = ["".join(chance.choices("jkqvxz", k=5)) + str(n) for n in range(9)]
    shift, gap = chance.choice([(0, 0), (0, -1), (1, 0)]), " " * is_english
    # Only a span's own text can show how Chinese is counted, or that tokens are counted in an unusual way.
    has_surface = not is_english or (unit == "tokens" and any(shift)) or chance.random() < 0.5
    parts = [0, 1, 2, *[3] * has_surface, *[4] * chance.randint(0, 1)]
    chance.shuffle(parts)
    form, records, wanted = chance.choice(["object", "list", "nested", "grouped"]), [], []
    pool = (
        ["amber", "Brook", "cedar", "Dunes", "eleven", "Fjord", "grove"]
        if is_english
        else list("山水风云花鸟鱼虫春夏秋冬")
    )
    for row in range(chance.randint(4, 12)):
        words = [*chance.choices(["😀", *pool], k=2), *chance.choices(pool, k=chance.randint(6, 12))]
        spans, text = [], gap.join(words)
        for first in range(2, len(words) - 3, 4):
            stop, label = first + chance.randint(1, 3), chance.choice(["PER", "地名", "drug"])
            before, surface = gap.join(words[:first]) + gap, gap.join(words[first:stop])
            start = {"characters": len(before), "utf16": len(before.encode("utf-16-le")) // 2, "tokens": first}[unit]
            end = stop if unit == "tokens" else start + len(surface)
            values = [start + shift[0], end + shift[1], label, surface, f"T{len(wanted)}"]
            spans.append((label, {names[n]: values[n] for n in parts if n != 2 or form != "grouped"}))
            wanted.append((surface, label))
        field = [
            list(span.values()) if form == "list" else {names[5]: span} if form == "nested" else span
            for _, span in spans
        ]
        if form == "grouped":
            field = {label: [span for kind, span in spans if kind == label] for label, _ in spans}
        records.append({names[6]: row, names[7]: words if unit == "tokens" else text, names[8]: field})
    if chance.random() < 0.3:
        return sheet(
            names[6:], *([v if isinstance(v, str) else json.dumps(v) for v in r.values()] for r in records)
        ), wanted
    return chance.choice([lines, json.dumps])(records), wanted


def test_a_random_shape_is_read_right_or_refused(write):
    refused = 0
    for seed in range(300):
        content, wanted = random_file(random.Random(seed))
        try:
            assert read(write(content))[0] == wanted, seed
        except NerlabError:
            refused += 1
    assert refused < 30


@pytest.mark.parametrize("order", [1, -1])
def test_score_never_compares_gold_with_itself(order, cli, write):
    gold = write(columns(lambda n, w, t: f"{w} {t}"), "gold.txt")
    silent = write(columns(lambda n, w, t: " ".join([w, "B-NP", *[t, "O"][::order]])), "silent.txt")
    passed_on = write(lines({"text": t, "entities": [], "label": s} for t, s in by_char(lambda *s: s[:3])), "a.jsonl")
    for path in (silent, passed_on):
        assert json.loads(cli("score", gold, path, "--json").out)["predicted"] == 0
    two = write(columns(lambda n, w, t: f"{w} {t.replace('LOC', 'PER')} O"), "two.txt")
    assert "--predictions-in" in cli("score", gold, two, status=1).err
    assert json.loads(cli("score", gold, two, "--predictions-in", "2", "--json").out)["correct"] == 3


def test_convert_says_what_it_read(cli, write):
    said = cli("convert", write(SHAPES["tag first"]), "-").err
    assert "as conll (tokens in column 2, tags in column 1): 3 documents, 4 spans, such as 'Ida Brook' PER" in said


def test_doccano_gets_utf16_units_and_the_ids_that_relations_need(cli, write, tmp_path):
    entities = [{"id": n, "label": "PER", "start_offset": a, "end_offset": a + 4} for n, a in ((7, 3), (9, 12))]
    record = {
        "text": "😀 Olaf met Inga",
        "entities": entities,
        "relations": [{"from_id": 7, "to_id": 9, "type": "met"}],
    }
    cli("convert", write(json.dumps(record)), tmp_path / "own.jsonl")
    assert read(tmp_path / "own.jsonl")[0] == [("Olaf", "PER"), ("Inga", "PER")]
    assert json.loads(cli("convert", tmp_path / "own.jsonl", "-", "--to", "doccano").out).items() >= record.items()


def test_brat_gets_names_that_it_allows_and_shows_the_real_ones(cli, write, tmp_path):
    document = Document("林小雨来了", [Span(0, 3, "人 名.a")])
    cli("convert", write(json.dumps(document.to_dict())), tmp_path / "out", "--to", "brat")
    name = (tmp_path / "out" / "000001.ann").read_text("utf-8").split()[1]
    assert name.isascii() and name.replace("_", "").isalnum()
    assert f"{name} | 人 名.a" in (tmp_path / "out" / "visual.conf").read_text("utf-8")
    assert read(tmp_path / "out")[0] == [("林小雨", "人 名.a")]


def test_big5_with_hong_kongs_characters(write):
    assert read(write("我 O\n們 O\n去 O\n深 B-LOC\n水 I-LOC\n埗 I-LOC\n。 O\n".encode("big5hkscs")))[0] == [
        ("深水埗", "LOC")
    ]


def test_a_space_after_each_comma_is_no_part_of_a_sheets_text(write):
    path = write('id, text, entities\n1, 王芳在北京工作, "[[0,2,""PER""],[3,5,""LOC""]]"\n2, 今天下雨, []\n', "a.csv")
    assert read(path)[0] == [("王芳", "PER"), ("北京", "LOC")]


def test_the_numbers_of_a_relations_ends_are_not_offered_as_tags(write):
    records = by_token(lambda start, end, label: {"start": start, "end": end, "type": label})
    relation = {"head": 0, "tail": 1, "type": "met"}
    given = [{"tokens": words, "entities": spans, "relations": [relation]} for words, spans in records]
    given[0]["relations"] = [relation, relation]
    found, warnings = read(write(json.dumps(given)))
    assert found == WANTED
    assert "'relations' are not used" in warnings and "tags" not in warnings


@pytest.mark.parametrize(
    ("shape", "options"), [("tag first", {"spans_field": "x"}), ("label first", {"tag_column": 2})]
)
def test_an_option_that_would_have_no_effect_is_refused(shape, options, write):
    with pytest.raises(NerlabError, match="has no effect"):
        read(write(SHAPES[shape]), **options)


def test_bare_offsets_do_not_make_another_field_the_text(write):
    records = [
        {"text": "北京市11111111111😀。", "label": [[0, 3, "LOC"], [3, 17, "PER"]], "offsets": "utf16"},
        {"text": "北京市😀。", "label": [[0, 3, "LOC"]], "offsets": "utf16"},
    ]
    assert read(write(json.dumps(records)))[0] == [("北京市", "LOC"), ("11111111111😀。", "PER"), ("北京市", "LOC")]


def test_a_null_text_does_not_make_another_field_the_text(write):
    records = [{"text": text, "label": [[0, 2, "PER"]], "source": f"weibo {text}"} for text in (None, "王芳来了")]
    with pytest.raises(NerlabError, match='"text" should be text'):
        read(write(json.dumps(records)))
