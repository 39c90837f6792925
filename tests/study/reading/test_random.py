"""Random tables and documents, each from a seed of its own."""

import json
import random

from random_tables import fuzz, sample

from cuckoopt._study.reading import documents, patterns, source
from cuckoopt._study.reading.tables.column import Bulk


def test_a_table_is_read_exactly_or_flagged(read):
    flagged = 0
    for seed in range(400):
        text, rule, values = sample(random.Random(seed))
        reading = read(text, **rule)
        if reading.fault or reading.doubts:
            flagged += 1
        else:
            assert reading.value == (values if len(values) > 1 else values[0]), seed
    assert flagged <= 20


def test_the_edge_of_a_window_changes_nothing(read, monkeypatch):
    samples = [sample(random.Random(seed)) for seed in range(40)]
    numbers = {"pattern": r"\d\s+(-?\d+\.\d+)", "take": "all"}
    samples += [(text, numbers, None) for text, _, _ in samples]
    whole = [read(text, lines=True, **rule) for text, rule, _ in samples]
    monkeypatch.setattr(source, "WINDOW", 300)
    for module in (source, patterns):
        monkeypatch.setattr(module, "OVERLAP", 2**12)
    assert repr([read(text, lines=True, **rule) for text, rule, _ in samples]) == repr(whole)


def test_long_runs_are_read_as_single_rows_are(read, monkeypatch):
    samples = [sample(random.Random(seed)) for seed in range(100)]
    fast = [read(text, **rule) for text, rule, _ in samples]
    monkeypatch.setattr(Bulk, "read", lambda *_: None)
    assert repr([read(text, **rule) for text, rule, _ in samples]) == repr(fast)


def test_damaged_files_raise_nothing():
    assert fuzz(0.5)[0] > 0


def part(rng, depth):
    kind = rng.randrange(4 if depth else 1)
    if kind == 0:
        return rng.choice([1.5, -2, 2**64, float("nan"), None, True, 'a "},\\', "1.5D3", "é" * 40])
    if kind == 1:
        return [rng.random() for _ in range(rng.randrange(20))]
    if kind == 2:
        return [part(rng, depth - 1) for _ in range(rng.randrange(4))]
    return {name: part(rng, depth - 1) for name in rng.sample(["a", "b", "c", "a.b"], 3)}


def test_json_means_the_same_at_every_size(read, monkeypatch):
    rng, cases = random.Random(1), []
    for _ in range(300):
        document = {name: part(rng, 3) for name in "ab"}
        text = json.dumps(document, indent=rng.choice([None, 0, 1]), ensure_ascii=False)
        key = "a" + "".join(rng.choices([".a", ".b", "[0]", "[1]", "[-1]"], k=rng.randrange(3)))
        cases.append((rng.choice(["", "\ufeff", "log\n"]) + text.replace("NaN", "-nan(ind)"), key))
    whole = [read(text, key=key).value for text, key in cases]
    assert sum(value == value for value in whole) > 50
    for size in (7, 60):
        monkeypatch.setattr(documents, "PIECE", size)
        assert repr([read(text, key=key).value for text, key in cases]) == repr(whole)
