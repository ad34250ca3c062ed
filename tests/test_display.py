"""Results in a notebook: short tables, in which users' text stays text."""

import pickle
from xml.etree import ElementTree

import levysketch as ls

HOSTILE = "<script>alert('x')</script> & \"$1\""
TAGS = {"table", "caption", "thead", "tbody", "tr", "th", "td"}


def shown(result):
    """The caption, and the text of each row's cells."""
    table = ElementTree.fromstring(result._repr_html_())
    rows = [[cell.text for cell in row] for row in table.iter("tr")]
    assert {part.tag for part in table.iter()} <= TAGS
    return table.find("caption").text, rows


def test_every_result_is_a_table_with_its_text_escaped():
    sketch = ls.GroupedSampler(ls.UniversalSampler(5))
    updates = {"keys": [HOSTILE] * 3, "by": [HOSTILE] * 3}
    sketch.update_many(**updates)
    samples = sketch.sample(ls.Log())
    recount = samples.recount()
    assert recount._repr_html_() is None
    recount.update_many(**updates)

    assert shown(recount) == (
        "GroupedRecount",
        [["group", "key", "total", "inclusion"], [HOSTILE, HOSTILE, "3", "1"]],
    )
    assert shown(sketch.estimate(ls.Distinct()))[1][1] == [HOSTILE, "1", "1", "1"]
    for sample in (samples, pickle.loads(pickle.dumps(samples))):
        assert shown(sample)[1][1][:2] == [HOSTILE, HOSTILE]
        assert shown(sample[HOSTILE])[1][1][0] == HOSTILE
    plan = ls.BalancePlan(updates, 1, key="keys", by="by")
    assert shown(plan)[1][1] == [HOSTILE, HOSTILE, "3", "3", "0.333333", "3"]


def test_an_estimate():
    assert shown(ls.Estimate(1234567.8, 0.125, float("inf"), 0.9)) == (
        "Estimate, with a 90% interval",
        [["value", "low", "high"], ["1,234,568", "0.125", "inf"]],
    )


def test_long_results_and_odd_keys_stay_short_and_printable():
    sketch = ls.Sampler(ls.Log(), 2000)
    assert shown(sketch.sample()) == ("Sample", [["key", "level"]])
    sketch.update_many(["\x1b[2J\udc80" + "x" * 500 + str(number) for number in range(2000)])
    caption, rows = shown(sketch.sample())
    assert caption == "Sample: the first 10 of 2,000 rows"
    assert len(rows) == 11
    assert rows[1][0] == "'\\x1b[2J\\udc80" + "x" * 75 + "…'"
