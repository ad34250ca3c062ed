"""What `sample` and `estimate` share: a sketch from the inputs, and the second pass over them."""

from argparse import Namespace
from collections.abc import Sequence
from typing import Any

import levysketch as ls
from levysketch.errors import InputError, UsageError, counted
from levysketch.io.extra import require_pyarrow
from levysketch.io.options import ReadOptions
from levysketch.io.source import Source
from levysketch.weight_syntax import parse_g

from . import stored
from .arguments import DEFAULT_G, read_options
from .console import Console
from .durations import half_life_text, moment
from .ingest import read_into, sketch_of

FEWEST_DRAWS = 3
_NO_FLAGS = (ReadOptions(), ReadOptions(key_type="text"))


class Query:
    """A sketch, either loaded or made of data files, and the weight function to ask it about."""

    def __init__(
        self,
        args: Namespace,
        sources: Sequence[Source],
        console: Console,
        *,
        default_k: int,
        replace: bool,
    ) -> None:
        self._args = args
        self._console = console
        self._data = [source for source in sources if not stored.is_sketch(source)]
        sketches = [source for source in sources if stored.is_sketch(source)]
        self._loaded = bool(sketches)
        if args.totals and args.replace:
            raise UsageError("--totals needs a sample without replacement; leave out --replace")
        if args.at is not None and not sketches:  # Find a fault before the work.
            moment(args.at, args.half_life, None)
        self.sketch = self._load(sketches) if sketches else self._build(default_k, replace)
        #: None for a circuit, which has a function for each output.
        self.g = self._choose_g()

    def sample(self) -> Any:
        """The sample or the groups' samples, of the size that `-k` asks for."""
        return self.sketch.sample(k=self._args.k, **self._question())

    def estimate(self, **how: Any) -> Any:
        """The estimate or the groups' estimates, from the sketch alone."""
        if self._is_total_weight():
            assert self.g is not None
            total = float(self.g(1.0)) * self.sketch.total_weight
            return ls.Estimate(total, total, total, how["confidence"])
        if not self.sketch.replace and not self._is_universal():
            raise InputError(
                "an estimate needs a sketch made without -g, or with --replace; make it again, "
                "or name its data files too and pass --totals"
            )
        if self._args.k not in (None, self.sketch.k):
            raise UsageError(
                f"an estimate uses all {self.sketch.k} draws of a sketch; leave out -k"
            )
        if self.sketch.k < FEWEST_DRAWS:
            raise InputError(f"an estimate needs a sketch made with -k {FEWEST_DRAWS} or more")
        return self.sketch.estimate(**self._question(), **how)

    def recount(self, sample: ls.Sample | ls.GroupedSample) -> ls.Recount | ls.GroupedRecount:
        """The second pass, which must see the rows that the first one saw."""
        recount, first = sample.recount(), self.sketch
        read_into(recount, self._data, self._args, self._console, again=not self._loaded)
        if recount.complete:
            return recount
        found = "it lacks a sampled key"
        if (recount.count, recount.total_weight) != (first.count, first.total_weight):
            found = (
                f"it has {counted(recount.count, 'row')} of weight {recount.total_weight:.13g}, "
                f"not {first.count} of weight {first.total_weight:.13g}"
            )
        advice = "did a file change while it was read?"
        if self._loaded:
            advice = "name the files, and pass the flags, that the sketch was made with"
        raise InputError(f"the second pass differs from the first: {found}; {advice}")

    def _build(self, default_k: int, replace: bool) -> stored.AnySketch:
        args = self._args
        args.keyless = _draws_rows_alone(args, self._data)
        if args.keyless:
            if args.g or args.totals:
                raise UsageError("-g and --totals are about the totals of keys; pass --key")
            args.g = ls.Linear()
        if args.totals:
            for source in self._data:
                source.keep()
        # Only a universal sketch decays, or estimates in one pass without replacement.
        universal = args.half_life or args.command == "estimate" and not (replace or args.totals)
        g = None if universal else args.g or parse_g(DEFAULT_G)
        return sketch_of(self._data, args, self._console, g, args.k or default_k, replace=replace)

    def _load(self, sources: Sequence[Source]) -> stored.AnySketch:
        args, name = self._args, sources[0].name
        if self._data and not args.totals:
            raise UsageError(
                f"{name} is a sketch and {self._data[0].name} is data; "
                "run `levysketch sketch` on the data first"
            )
        if args.totals and not self._data:
            raise UsageError(f"--totals reads the data again: name its files as well as {name}")
        if args.seed is not None or args.hash_seed is not None:
            raise UsageError(
                f"the randomness of {name} was fixed when it was made; "
                "leave out --seed and --hash-seed"
            )
        sketch = stored.load_merged(sources, self._console.note)
        if args.half_life not in (None, sketch.half_life):
            made = f"the half-life {half_life_text(sketch.half_life)}"
            raise InputError(
                f"{name} has {made if sketch.half_life else 'no half-life'}; leave out --half-life"
            )
        args.half_life = sketch.half_life if args.time is not None else None
        if not self._data and (args.columns or read_options(args) not in _NO_FLAGS):
            raise UsageError(
                f"{name} is a sketch; leave out --key, --by and other flags for data files"
            )
        if args.rows and not sketch.rows:
            raise InputError(f"{name} was made without --rows")
        if args.k and args.k > sketch.k:
            raise InputError(f"{name} was made with -k {sketch.k}, so it cannot give {args.k}")
        if args.replace and not sketch.replace:
            raise InputError(f"{name} was made without --replace")
        if args.totals:
            _check_recountable(sketch, name, args)
        return sketch

    def _is_total_weight(self) -> bool:
        """Whether the estimate is of a sum that every sketch adds up as it reads."""
        is_plain = isinstance(self.sketch, ls.Sampler | ls.UniversalSampler)
        is_whole = self._args.match is None and self.sketch.half_life is None
        return is_plain and is_whole and self.g is not None and is_linear(self.g)

    def _is_universal(self) -> bool:
        return isinstance(stored.template(self.sketch), ls.UniversalSampler)

    def _question(self) -> dict[str, Any]:
        """The arguments that say by which G, and as of when, the sketch is asked."""
        question: dict[str, Any] = {"g": self.g} if self._is_universal() else {}
        if self._args.at is not None:
            latest = self.sketch.latest_time
            question["at"] = at = moment(self._args.at, self.sketch.half_life, latest)
            if latest is not None and at < latest:
                raise InputError(f"--at must not be before the latest time in the data, {latest}")
        return question

    def _choose_g(self) -> ls.WeightFunction | None:
        sketch, given = stored.template(self.sketch), self._args.g
        if self._is_universal():
            return given or parse_g(DEFAULT_G)
        own = sketch.g if isinstance(sketch, ls.Sampler) else None
        if given is not None and given != own:
            raise InputError(
                f"the sketch was made for {own or 'its own weight functions'} only; "
                "leave out -g here, or make the sketch without -g to choose G later"
            )
        return own


def is_linear(g: ls.WeightFunction) -> bool:
    """Whether `g` is a multiple of `Linear()`."""
    return g == g(1) * ls.Linear()


def _draws_rows_alone(args: Namespace, sources: Sequence[Source]) -> bool:
    """Whether each row is a key of its own, rather than each line's text."""
    if args.key or not args.rows or args.weight is None and not args.by:
        return False
    require_pyarrow()
    from levysketch.io.formats import has_only_lines

    # Plain lines stay keys where their groups come from their folders.
    options = read_options(Namespace(**{**vars(args), "weight": None}))
    return args.weight is not None or not all(has_only_lines(source, options) for source in sources)


def _check_recountable(sketch: stored.AnySketch, name: str, args: Namespace) -> None:
    if sketch.replace:
        raise InputError(f"--totals needs a sketch made without --replace, unlike {name}")
    if not isinstance(stored.template(sketch), ls.Sampler | ls.UniversalSampler):
        raise InputError(f"--totals does not apply to {name}, which is a {sketch.kind}")
    if isinstance(sketch, ls.GroupedSampler) != bool(args.by):
        raise InputError(f"pass --by only if {name} was made with it, and then the same columns")
    if (sketch.half_life is None) != (args.time is None):
        raise InputError(f"pass --time only if {name} was made with it, and then the same column")
    held = stored.key_types(sketch)
    if held and ("tuple" if len(args.key) > 1 else args.key_type or "text") not in held:
        raise InputError(
            f"the keys of {name} are {' and '.join(held)}; "
            "pass the --key and --key-type that it was made with"
        )
