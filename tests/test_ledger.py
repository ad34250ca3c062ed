"""Long histories of merges stay small, and every clash in them is still found."""

import itertools
import struct

import numpy as np
import pytest
from support import golden
from support.kinds import sample
from support.stored import resealed

import levysketch as ls


def reloaded(sketch):
    return ls.from_bytes(sketch.to_bytes())


def hourly(hours):
    """The grouped sketch of an hourly job after each hour. Each load starts a new sequence."""
    grouped = ls.GroupedSampler(ls.UniversalSampler(3, hash_seed=1))
    for hour in range(hours):
        grouped = reloaded(grouped)
        grouped.update_many([hour, -1], by=[hour, "every hour"])
        yield grouped


@pytest.mark.parametrize("order", [1, -1], ids=["total first", "hour first"])
def test_a_running_total_of_groups_grows_linearly(order):
    total, sizes = ls.UniversalSampler(3, hash_seed=1), []
    for hour, grouped in enumerate(hourly(200)):
        total = reloaded(ls.merge([total, grouped[hour]][::order]))
        sizes.append(len(total.to_bytes()))
    assert sizes[199] - sizes[99] < 100 * 100
    assert total.count == 200
    assert sample(total) == sample(grouped.rollup(range(200)))


def test_a_running_total_still_knows_what_it_holds():
    moments = list(hourly(8))
    total = reloaded(ls.merge(grouped[hour] for hour, grouped in enumerate(moments)))
    for hour, grouped in enumerate(moments):
        assert ls.merge([total, grouped[hour]]).to_bytes() == total.to_bytes()
        assert ls.merge([total, grouped["every hour"]]).count == 8 + hour + 1
        for clash in [grouped.rollup(), *(grouped[earlier] for earlier in range(hour))]:
            for pair in ([total, clash], [clash, total]):
                with pytest.raises(ValueError, match="updates in common"):
                    ls.merge(pair)


def test_a_stored_total_with_bases_still_knows_what_it_holds():
    """The files hold `hourly(4)`'s last grouped sketch, and the merge of each hour's own group."""
    folder = golden.FOLDER / "v3" / "history"
    total, grouped = ls.load(folder / "total.lsk"), ls.load(folder / "grouped.lsk")
    assert (total.count, len(sample(total))) == (4, 3)
    assert sample(total) == sample(grouped.rollup(range(4)))
    assert ls.merge([total, grouped[3], grouped["every hour"]]).count == 8
    with pytest.raises(ValueError, match="updates in common"):
        total.merge(grouped[2])


def test_merged_totals_refuse_exactly_what_their_parts_would():
    """Bases only shorten the lists, so a total must decide as its extracts would, pair by pair."""
    rng = np.random.default_rng(0)
    moments = [ls.GroupedSampler(ls.UniversalSampler(3, hash_seed=1))] * 2
    for _ in range(10):
        # Histories that share a start, and others that share nothing.
        grouped = reloaded(moments[-rng.integers(1, 3) if rng.random() < 0.8 else 0])
        grouped.update_many(range(6), by=range(6))
        moments.append(grouped)
    extracts = [grouped[group] for grouped in moments[2:] for group in range(6)]

    def merged(parts):
        try:
            return reloaded(ls.merge(parts))
        except ValueError:
            return None

    outcomes = []
    for _ in range(300):
        parts = [extracts[index] for index in rng.integers(len(extracts), size=5)]
        totals = [merged(parts[:3]), merged(parts[3:])]
        outcomes.append(all(totals) and merged(totals) is not None)
        assert outcomes[-1] == all(map(merged, itertools.combinations(parts, 2)))
    assert 30 < sum(outcomes) < 270


def test_a_group_is_taken_from_the_sketch_as_it_is_now():
    grouped = ls.GroupedSampler(ls.UniversalSampler(3))
    (worker,) = grouped.spawn(1)
    worker.update(1, by="x")
    grouped.update(2, by="x")
    for change in (
        lambda: grouped.update(3, by="x"),
        lambda: grouped.merge(worker),
        grouped.compact,
    ):
        grouped["x"]
        change()
        assert grouped["x"].to_bytes() == reloaded(grouped)["x"].to_bytes()


def test_bases_that_are_missing_or_form_a_cycle_are_refused():
    first, second = (grouped[hour] for hour, grouped in list(enumerate(hourly(4)))[2:])
    # The header, hash seed, k, flags and kind, and then: unseeded, no parts, one extract.
    start = struct.calcsize("<8sHQBQBBB") + 3
    base, digest = (extract.to_bytes()[start : start + 16] for extract in (first, second))
    data = ls.merge([first, second]).to_bytes()
    link = digest + b"\x01" + base
    assert data.count(link) == 1
    for wrong in (digest, bytes(16)):
        with pytest.raises(ValueError, match="list of merged parts is impossible"):
            ls.from_bytes(resealed(data.replace(link, digest + b"\x01" + wrong)))


def test_the_limit_on_the_count():
    sketch = ls.UniversalSampler(3)
    sketch.update(1)

    def double():
        (worker,) = sketch.spawn(1)
        worker.update(1, 0)
        twin = ls.merge([sketch, worker])
        twin.compact()
        sketch.merge(twin)
        sketch.compact()

    for _ in range(61):
        double()
    assert sketch.count == 2**62 - 1
    with pytest.raises(ValueError, match="can count at most"):
        double()


def test_after_compact_a_part_counts_twice_in_the_totals_but_not_in_the_sample():
    parts = ls.UniversalSampler(5).spawn(2)
    for part in parts:
        part.update_many(range(100))
    total = ls.merge(parts)
    drawn = sample(total)
    total.compact()
    total.merge(parts[0])
    assert (total.count, total.total_weight, total.estimate(ls.Linear()).value) == (300, 300, 300)
    assert sample(total) == drawn
