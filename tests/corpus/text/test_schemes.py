from itertools import pairwise, product

import pytest

from nerlab.corpus.text.schemes import FILE_SCHEMES, SCHEMES, Scheme


def span_sets(length, labels, start=0):
    if start >= length:
        yield []
        return
    yield from span_sets(length, labels, start + 1)
    for end, label in product(range(start + 1, length + 1), labels):
        yield from ([(start, end, label), *rest] for rest in span_sets(length, labels, end))


@pytest.mark.parametrize("name", [name for name in FILE_SCHEMES if name != "plain"])
@pytest.mark.parametrize("length", [1, 2, 3, 4])
def test_the_legal_paths_are_exactly_the_encodings_of_span_sets(name, length):
    scheme = Scheme(name, ["A", "B-x"])
    allowed = {pair for pair in product([None, *scheme.tags], repeat=2) if scheme.allows(*pair)}
    legal = {tags for tags in product(scheme.tags, repeat=length) if allowed.issuperset(pairwise([None, *tags, None]))}
    assert legal == {tuple(scheme.encode(spans, length)) for spans in span_sets(length, scheme.labels)}
    for spans in span_sets(length, scheme.labels):
        merges = name == "io" and any(a[1] == b[0] and a[2] == b[2] for a, b in pairwise(spans))
        assert (scheme.decode(scheme.encode(spans, length)) == spans) != merges


def test_the_worked_example():
    wanted = "BB_O_OOS MM_O EE_O_PER B_PER M_PER M_PER E_PER BB_O_PER EE_O_LOC W_LOC WW_O_OOS"
    assert Scheme("bmewo_plus").encode([(3, 7, "PER"), (9, 10, "LOC")], 11) == wanted.split()
    assert [len(Scheme(name, "XYZ".replace("", " ").split()).tags) for name in SCHEMES] == [4, 7, 13, 13, 24]
