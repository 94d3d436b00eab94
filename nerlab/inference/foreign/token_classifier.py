"""A Hugging Face token-classification model as a tagger: `hf:NAME`."""

import hashlib
import re
from collections import Counter
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import torch

from nerlab.corpus.formats.tags.spellings import positional
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.schemes import OUTSIDE, Tag, spans_of
from nerlab.corpus.text.spans import Span
from nerlab.corpus.text.tokenising import CJK, tokenise
from nerlab.errors import NerlabError
from nerlab.features.batches import bucket
from nerlab.features.subwords import Subwords, windows
from nerlab.inference.store.hub import split_revision
from nerlab.inference.tagging.recogniser import Marginals, Recogniser, Request
from nerlab.models.embedders import hub
from nerlab.ops.precision import Narrowed, batch_units, cache_key
from nerlab.settings import Precision
from nerlab.turns import pause

_BATCH_WINDOWS = 64
_LONGEST = 512  # pieces in a window
_IN_A_WORD = re.compile(f"[^\\W{CJK}]{{2}}")
_NOT_CJK = re.compile(f"[^{CJK}]{{2}}")
_STOP_IN_A_WORD = re.compile(
    r"""(?<![\w.])[A-Z]\.(?=\s*\S)                  # an initial
    | ^\s*\d{1,3}\.(?=\s)                           # an item's number
    | (?<!\w)[A-Z][a-z]{0,4}\.(?=\s*[a-z\d,;:)(]|\s+\.)  # a short form in mid-sentence, such as Calif.
    | [A-Za-z]\.(?=[a-z]{2})                        # as in Amazon.com
    """,
    re.VERBOSE | re.MULTILINE,
)
_SPECIAL = re.compile(r"(?i)x|[\[<]?(pad|cls|sep|unk|start|end)[\]>]?")


class _Word(NamedTuple):
    start: int
    end: int
    piece: int  # its first, whose label it takes


def _meanings(name: str, names: list[str]) -> list[Tag]:
    """What each of a model's classes means. Labels with no B or I are read as IO tags."""
    if all(re.fullmatch(r"LABEL_\d+", each) for each in names):
        raise NerlabError(f"{name} does not name its labels. Set id2label in its config.json.")
    found = positional(Counter(names))
    outside = {each for each in names if _SPECIAL.fullmatch(each) or each.lower() in ("o", "0", "other", "none")}
    return [OUTSIDE if each in outside else found.get(each, Tag("I", each)) for each in names]


def _words(document: Document, encoding: Any) -> list[_Word]:
    """A word is one of the document's own tokens, or else one such as "U.S." or "1996-12-06", as a model learnt them.

    A Chinese piece stands alone.
    """
    text = document.text
    token_starts = {start for start, _ in document.tokens or tokenise(text)}
    if document.tokens is None:
        for word in _STOP_IN_A_WORD.finditer(text):
            token_starts.discard(word.end() - 1)
            if text[word.end()].islower():
                token_starts.discard(word.end())
    words: list[_Word] = []
    for piece, (start, end) in enumerate(encoding.offsets):
        start += len(text[start:end]) - len(text[start:end].lstrip())
        if start >= end:
            continue
        goes_on = bool(words) and start < words[-1].end  # the bytes of one character
        if words and start == words[-1].end:
            by_token = start not in token_starts and _NOT_CJK.match(text, start - 1)
            goes_on = bool(by_token or _IN_A_WORD.match(text, start - 1))
        if goes_on:
            words[-1] = words[-1]._replace(end=max(end, words[-1].end))
        else:
            words.append(_Word(start, end, piece))
    return words


class TokenClassifier(Recogniser):
    gives_marginals = True

    def __init__(
        self, name: str, device: str = "cpu", threads: int | None = None, precision: Precision = "auto"
    ) -> None:
        self.name = f"hf:{name}"
        repository, revision = split_revision(name)
        config = hub.load_config(repository, revision=revision)
        if not all("TokenClassification" in kind for kind in config.architectures or ()):
            kinds = ", ".join(config.architectures)
            raise NerlabError(f"{name} is a {kinds}, not a token classifier. To train on it, use model.transformer.")
        self._tags = _meanings(name, [config.id2label[index] for index in range(config.num_labels)])
        self.labels = sorted({tag.label for tag in self._tags} - {""})
        tokenizer = hub.load_tokenizer(repository, revision=revision)
        self._subwords = Subwords(tokenizer.backend_tokenizer.to_str(), config.to_dict())
        positions = getattr(config, "max_position_embeddings", _LONGEST)  # XLNet's is −1, for no limit
        longest = min(tokenizer.model_max_length, positions - 2 if positions > 0 else _LONGEST, _LONGEST)
        self._room = longest - sum(map(len, self._subwords.frame))
        if threads:
            torch.set_num_threads(threads)
        model = hub.load_model(repository, None, "AutoModelForTokenClassification", revision=revision)
        self._model = Narrowed(model.eval(), precision)
        self._padding = config.pad_token_id or 0
        try:
            self._device = torch.device(device)
            self._model.on(self._device)
        except (RuntimeError, AssertionError) as error:
            raise NerlabError(f"cannot use the device {device!r} ({str(error).splitlines()[0]}). Try cpu.") from None
        described = [
            hub.identity(repository),
            revision,
            cache_key(precision, self._device),
            [float(weight.detach().sum()) for weight in model.parameters()],
        ]
        self.version = hashlib.sha256(ascii(described).encode()).hexdigest()

    @torch.inference_mode()
    def _classify(self, rows: list[list[int]]) -> np.ndarray:
        """Probabilities [rows, longest, classes] for each row of piece ids."""
        lengths = np.array(list(map(len, rows)))
        mask = np.arange(lengths.max()) < lengths[:, None]
        ids = np.full(mask.shape, self._padding, np.int64)
        ids[mask] = list(chain.from_iterable(rows))
        input_ids, attention_mask = (torch.from_numpy(array).long().to(self._device) for array in (ids, mask))
        logits = self._model.on(self._device)(input_ids=input_ids, attention_mask=attention_mask).logits
        return logits.float().softmax(2).cpu().numpy()

    def _probabilities(self, documents: Sequence[Document]) -> list[tuple[list[_Word], np.ndarray]]:
        """Each document's words, and their probabilities [words, classes]. A long text goes through windows."""
        encodings = self._subwords.encode([document.text for document in documents])
        before, after = self._subwords.frame
        tables = [np.empty((len(encoding), len(self._tags)), np.float32) for encoding in encodings]
        rows = []
        uses = []  # for each row: its document, its first piece, and the pieces that it is in charge of
        for number, ids in enumerate(encoding.ids for encoding in encodings):
            for first, low, high in windows(len(ids), self._room) if ids else ():
                rows.append(before + ids[first : first + self._room] + after)
                uses.append((number, first, low, high))
        lengths = np.array(list(map(len, rows)), np.int64)
        for batch in bucket(
            lengths, np.arange(len(rows)), _BATCH_WINDOWS, batch_units(self._model.precision, self._device)
        ):
            pause()
            for row, found in zip(batch, self._classify([rows[row] for row in batch]), strict=True):
                number, first, low, high = uses[row]
                tables[number][low:high] = found[len(before) + low - first : len(before) + high - first]
        words = map(_words, documents, encodings)
        return [
            (text_words, table[[word.piece for word in text_words]])
            for text_words, table in zip(words, tables, strict=True)
        ]

    def tag(self, documents: list[Document], request: Request) -> None:
        self.tag_with_marginals(documents, request)

    def use_threads(self, threads: int) -> None:
        torch.set_num_threads(threads)

    def tag_with_marginals(self, documents: list[Document], request: Request) -> list[Marginals]:
        """A span's confidence is the mean probability of its words' labels, as in transformers' pipeline."""
        found = self._probabilities(documents)
        for document, (words, table) in zip(documents, found, strict=True):
            best = table.max(1)
            document.entities = []
            for first, stop, label in spans_of([self._tags[index] for index in table.argmax(1)]):
                start = words[first].start
                end = words[stop - 1].end
                document.entities.append(
                    Span(start, end, label, document.text[start:end], float(best[first:stop].mean()))
                )
        return self._in_bio(found)

    def marginals(self, documents: Sequence[Document]) -> list[Marginals]:
        return self._in_bio(self._probabilities(documents))

    def _in_bio(self, found: list[tuple[list[_Word], np.ndarray]]) -> list[Marginals]:
        to_bio = np.zeros((len(self._tags), 1 + 2 * len(self.labels)), np.float32)
        for index, tag in enumerate(self._tags):
            to_bio[index, 1 + 2 * self.labels.index(tag.label) + (tag.role in "IE") if tag.label else 0] = 1
        return [
            Marginals([word.start for word in words], [word.end for word in words], table @ to_bio)
            for words, table in found
        ]
