"""Spark, on a real local engine and its Connect server, both on the loopback interface."""

import os
import shutil
import socket
import sys
from datetime import timedelta

import pytest
from pyspark import TaskContext
from pyspark.sql import SparkSession
from pyspark.sql.connect.session import SparkSession as ConnectSession
from support import workers
from support.distributed import BUDGET, DOCS, PARTITIONS, RATES, assert_filtered
from support.kinds import Kind, sample
from support.laws import assert_law, ordered
from support.pages import ROOT, blocks, run_example

import levysketch as ls
import levysketch.spark
from levysketch.partitions import Job, combine, finish
from levysketch.tables import Selection
from levysketch.tables.spark import SparkFrame

pytestmark = pytest.mark.cluster


@pytest.fixture(scope="module")
def classic(tmp_path_factory):
    """A classic session, whose JVM also runs the Connect server."""
    if not (shutil.which("java") or os.environ.get("JAVA_HOME") or os.environ.get("CI")):
        pytest.skip("Spark needs Java 17, and there is no java here")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        free_port = probe.getsockname()[1]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        # Two cores, and a second attempt for a task that fails.
        builder = SparkSession.builder.master("local[2, 2]")
        for name, value in {
            "spark.driver.host": "127.0.0.1",
            "spark.driver.bindAddress": "127.0.0.1",
            "spark.plugins": "org.apache.spark.sql.connect.SparkConnectPlugin",
            "spark.connect.grpc.binding.address": "127.0.0.1",
            "spark.connect.grpc.binding.port": free_port,
            # The optimising compiler costs more than it saves in so short a life.
            "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1",
            "spark.ui.enabled": "false",
            "spark.sql.warehouse.dir": tmp_path_factory.mktemp("warehouse"),
            "spark.sql.execution.arrow.maxRecordsPerBatch": 1000,
        }.items():
            builder = builder.config(name, str(value))
        with builder.getOrCreate() as session:
            yield session


@pytest.fixture(scope="module")
def spark(classic):
    """A Connect session, which has no RDDs."""
    port = classic.sparkContext.getConf().get("spark.connect.grpc.binding.port")
    session = ConnectSession.builder.remote(f"sc://127.0.0.1:{port}").create()
    yield session
    session.stop()


def events(spark, partitions=6):
    columns = "id % 40 as key", "concat('k', id % 7) as `a.b`", "id % 4 * 0.25 as weight"
    return spark.range(0, 12_000, 1, partitions).selectExpr(*columns)


def without_spark(frame, partitions, template, **options):
    """What the partitions of `frame`, which are all of one size, give when merged in one step."""
    job, table = Job(template, missing="raise", **options), frame.toArrow()
    size = len(table) // partitions
    parts = [job.sketch(number, table.slice(size * number, size)) for number in range(partitions)]
    return finish(template, combine(parts))


@pytest.mark.parametrize("seed", [None, 1])
def test_keys_that_overlap_across_partitions(spark, seed):
    frame = spark.range(0, workers.K, 1, 1).union(spark.range(0, workers.PAIRS, 1, 1))
    template = ls.Sampler(workers.G, workers.K, seed=seed)
    workers.assert_unbiased([ls.spark.sketch(frame, template, key="id")])


def test_retried_tasks_and_empty_partitions_change_nothing(spark, tmp_path):
    marker = str(tmp_path / "failed")

    def fail_once(batches):
        task = TaskContext.get()
        for batch in batches:
            yield batch
            if task.partitionId() == 3 and task.attemptNumber() == 0:
                open(marker, "w").close()
                raise OSError("a passing fault")

    frame, template = events(spark), ls.UniversalSampler(9, seed=1)
    options = {"key": ["key", "a.b"], "weight": "weight"}
    expected = ls.spark.sketch(frame, template, **options)
    assert (expected.count, expected.total_weight) == (12_000, 4500)
    plain = frame.toDF("key", "text", "weight")
    flaky = plain.mapInArrow(fail_once, plain.schema).toDF(*frame.columns)
    retried = ls.spark.sketch(flaky, template, **options)
    assert os.path.exists(marker)
    assert retried.to_bytes() == expected.to_bytes()
    padded = frame.union(events(spark, 2).where("key < 0"))
    assert ls.spark.sketch(padded, template, **options).to_bytes() == expected.to_bytes()
    assert sample(ls.spark.sketch(frame.limit(0), template, **options)).keys == []


def test_classic_and_connect_give_the_merge_of_the_partitions(classic, spark):
    template, options = ls.UniversalSampler(9, seed=1), {"key": "key", "weight": "weight"}
    expected = without_spark(events(spark), 6, template, **options).to_bytes()
    assert ls.spark.sketch(events(spark), template, **options).to_bytes() == expected
    # Without this, the small branches of the tree are all merged by one task.
    classic.conf.set("spark.sql.adaptive.enabled", "false")
    classic.conf.set("spark.sql.shuffle.partitions", "3")
    assert ls.spark.sketch(events(classic), template, **options).to_bytes() == expected


def test_groups_rows_and_decay(spark):
    more = "timestamp_seconds(1700000000 + key) as time", "named_struct('n', array(key)) as nested"
    frame = events(spark, 2).selectExpr("*", *more)
    inner = ls.UniversalSampler(3, seed=1, rows=True, half_life=timedelta(seconds=10))
    template, options = ls.GroupedSampler(inner), {"key": "key", "weight": "weight", "time": "time"}
    grouped = ls.spark.sketch(frame, template, by="a.b", **options)
    drawn = grouped.sample(ls.Log())
    assert drawn.rows.column_names == frame.columns
    assert sorted(drawn) == [f"k{number}" for number in range(7)]
    for group, own in drawn.items():
        found = [(row["a.b"], row["nested"]["n"]) for row in own.rows.to_pylist()]
        assert found == [(group, [key]) for key in own.keys]
    expected = without_spark(frame, 2, template, by="a.b", **options).sample(ls.Log())
    assert drawn.rows.to_pylist() == expected.rows.to_pylist()
    overall = grouped.rollup().sample(ls.Log())
    decayed = {key: key % 4 * 75 * 2 ** ((key - 39) / 10) for key in overall}
    assert ls.spark.recount(frame, overall, **options).totals == pytest.approx(decayed)


def test_two_passes(spark):
    frame, options = events(spark), {"key": "key", "weight": "weight"}
    drawn = ls.spark.sketch(frame, ls.Sampler(ls.Log(), 7), **options).sample()
    assert ls.spark.recount(frame, drawn, **options).totals == {key: key % 4 * 75 for key in drawn}


def test_another_kind_and_an_unknown_column(spark):
    template = Kind("EdgeSampler", replace=True).make(k=20)
    assert len(ls.spark.sketch(events(spark, 2), template, key="key").sample()) == 20
    with pytest.raises(ValueError, match="no column 'user'"):
        ls.spark.sketch(events(spark), template, key="user")


def test_the_examples_in_the_docstrings(spark):
    run_example(ls.spark.sketch, spark=spark)
    run_example(ls.spark.recount, spark=spark)


def test_the_example_in_the_docs(spark):
    [block] = [code for code in blocks(ROOT / "docs" / "parallel.md") if "levysketch.spark" in code]
    names = {"spark": spark, "ls": ls}
    exec(block, names)
    assert len(names["recount"].totals) == 100


def test_sample_rows_with_a_key(spark):
    frame, options = events(spark, 2), {"key": "key", "weight": "weight"}
    expected = without_spark(frame, 2, ls.Sampler(ls.Log(), 7, seed=1, rows=True), **options)
    assert ls.sample_rows(frame, 7, seed=1, **options).equals(expected.sample().rows)
    empty = ls.sample_rows(frame.limit(0), 7, key="key", columns=["weight", "a.b"])
    assert (len(empty), empty.column_names) == (0, ["weight", "a.b"])


def test_without_a_key_the_rows_of_different_partitions_do_not_collide(spark):
    # Each group has one row in each partition, at the same place in all three.
    frame = spark.range(0, 9000, 1, 3).selectExpr("id % 3000 as group", "id div 3000 + 1 as part")
    rows = ls.sample_rows(frame, 2, by="group", weight="part", seed=1)
    outcomes = map(tuple, rows["part"].to_numpy().reshape(3000, 2).tolist())
    assert_law(outcomes, ordered({1: 1, 2: 2, 3: 3}, 2), ordered({1: 1, 2: 2, 3: 4.5}, 2))


def test_names_that_differ_in_case(classic, spark):
    for session in (classic, spark):
        frame = session.range(0, 1, 1, 1).selectExpr("1 as k", "2 as K")
        assert ls.sample_rows(frame, 1, key="K").to_pylist() == [{"k": 1, "K": 2}]


@pytest.mark.parametrize("column", ["parse_json('1')", "array(parse_json('1'))"])
def test_variant_is_refused_where_it_is_used(spark, column):
    frame = spark.range(0, 1, 1, 1).selectExpr("id as variant", f"{column} as doc")
    with pytest.raises(TypeError, match="'doc' holds VARIANT"):
        ls.sample_rows(frame, 1, key="variant")
    assert SparkFrame(frame)._select(Selection("variant"))[1] == ["variant"]


def docs(session):
    columns = "id", "int(id % 10 = 0) as language", "id % 4 div 2 as `site.id`"
    return session.range(0, len(DOCS), 1, PARTITIONS).selectExpr(*columns)


def test_a_plan_and_its_lazy_filter(classic, spark):
    frame = docs(spark)
    plan = ls.BalancePlan(frame, BUDGET, key="language", g=ls.Distinct(), seed=1)
    assert plan.to_pandas().set_index("key")["rate"].to_dict() == pytest.approx(RATES)
    kept = plan.filter(frame, seed=1)
    assert kept.dtypes == [*frame.dtypes, ("represents", "double")]
    rows = kept.toArrow()
    assert_filtered(rows.to_pandas())
    # One task then filters every partition, with the same result.
    again = plan.filter(docs(classic), seed=1).coalesce(1)
    assert again.toArrow().to_pylist() == rows.to_pylist()
    with pytest.raises(TypeError, match=r"plan.filter\(df\)"):
        ls.balance(frame, 5, key="language")


def test_a_filter_of_some_columns_and_of_empty_partitions(spark):
    options = {"columns": ["language", "id"], "count_column": None}
    plan = ls.BalancePlan(DOCS, 10**6, key="language", **options)
    rows = plan.filter(docs(spark).where("id % 8000 < 2")).toArrow()
    assert rows.to_pydict() == {"language": [1, 0, 1, 0], "id": [0, 1, 8000, 8001]}


def test_the_recount_of_groups(spark):
    grouped = ls.GroupedSampler(ls.Sampler(ls.Log(), 2))
    grouped.update_table(DOCS, key="language", by="site")
    recount = ls.spark.recount(docs(spark), grouped.sample(), key="language", by="site.id")
    assert recount.complete
    assert dict(recount.totals) == {site: {0: 5400, 1: 600} for site in (0, 1)}
