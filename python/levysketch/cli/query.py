"""What `sample` and `estimate` share: a sketch from the inputs, and the second pass over them."""

from argparse import Namespace
from collections.abc import Sequence
from typing import Any

import levysketch as ls
from levysketch.spelling import parse_g

from . import stored
from .arguments import DEFAULT_G, read_options
from .console import Console
from .errors import CommandError, UsageError, counted
from .ingest import read_into
from .options import ReadOptions
from .source import Source

FEWEST_DRAWS = 3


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
        self.sketch = self._load(sketches) if sketches else self._build(default_k, replace)
        #: None for a circuit, which has a function for each output.
        self.g = self._choose_g()

    def sample(self) -> ls.Sample:
        """The sample, of the size that `-k` asks for."""
        if isinstance(self.sketch, ls.UniversalSampler):
            assert self.g is not None
            return self.sketch.sample(self.g, self._args.k)
        return self.sketch.sample(k=self._args.k)

    def estimate(self, **how: Any) -> ls.Estimate:
        """The estimate from the sketch alone."""
        if not self.sketch.replace:
            raise CommandError(
                "this sketch was made without --replace; make it again with --replace, "
                "or name its data files too and pass --totals"
            )
        if self._args.k not in (None, self.sketch.k):
            raise UsageError(
                f"an estimate uses all {self.sketch.k} draws of a sketch; leave out -k"
            )
        if self.sketch.k < FEWEST_DRAWS:
            raise CommandError(f"an estimate needs a sketch made with -k {FEWEST_DRAWS} or more")
        if isinstance(self.sketch, ls.UniversalSampler):
            assert self.g is not None
            return self.sketch.estimate(self.g, **how)
        return self.sketch.estimate(**how)

    def recount(self, sample: ls.Sample) -> ls.Recount:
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
        raise CommandError(f"the second pass differs from the first: {found}; {advice}")

    def _build(self, default_k: int, replace: bool) -> stored.AnySketch:
        args = self._args
        g = args.g or parse_g(DEFAULT_G)
        k = args.k or default_k
        sketch = ls.Sampler(g, k, replace=replace, seed=args.seed, hash_seed=args.hash_seed)
        if args.totals:
            for source in self._data:
                source.keep()
        read_into(sketch, self._data, args, self._console)
        return sketch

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
        if not self._data and read_options(args) != ReadOptions():
            raise UsageError(f"{name} is a sketch; leave out --key and other flags for data files")
        sketch = stored.load_merged(sources, self._console.note)
        if args.k and args.k > sketch.k:
            raise CommandError(f"{name} was made with -k {sketch.k}, so it cannot give {args.k}")
        if args.replace and not sketch.replace:
            raise CommandError(f"{name} was made without --replace")
        if args.totals:
            _check_recountable(sketch, name, args.key_type, len(args.key))
        return sketch

    def _choose_g(self) -> ls.WeightFunction | None:
        sketch, given = self.sketch, self._args.g
        if isinstance(sketch, ls.UniversalSampler):
            return given or parse_g(DEFAULT_G)
        own = sketch.g if isinstance(sketch, ls.Sampler) else None
        if given is not None and given != own:
            raise CommandError(
                f"the sketch was made for {own or 'its own weight functions'} only; "
                "leave out -g here, or make the sketch without -g to choose G later"
            )
        return own


def _check_recountable(sketch: ls.Sketch, name: str, key_type: str, key_columns: int) -> None:
    if sketch.replace:
        raise CommandError(f"--totals needs a sketch made without --replace, unlike {name}")
    if not isinstance(sketch, ls.Sampler | ls.UniversalSampler):
        raise CommandError(f"--totals does not apply to {name}, which is a {sketch.kind}")
    held = stored.key_types(sketch)
    if held and ("tuple" if key_columns > 1 else key_type) not in held:
        raise CommandError(
            f"the keys of {name} are {' and '.join(held)}; "
            "pass the --key and --key-type that it was made with"
        )
