"""What `sample` and `estimate` share: a sketch from the inputs, and the second pass over them."""

from argparse import Namespace
from collections.abc import Sequence

import levysketch as ls

from . import stored
from .arguments import DEFAULT_G, read_options
from .console import Console
from .errors import CommandError, UsageError
from .g_parser import parse_g
from .ingest import read_into
from .options import ReadOptions
from .source import Source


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
        """The sample, of at least the size that `-k` asks for."""
        sketch, k = self.sketch, self._args.k
        if isinstance(sketch, ls.UniversalSampler) and self.g is not None:
            return sketch.sample(self.g, k)
        if isinstance(sketch, ls.Sampler) and k and k < sketch.k and not sketch.replace:
            sketch = ls.merge([sketch, ls.Sampler(sketch.g, k, hash_seed=sketch.hash_seed)])
        return sketch.sample()

    def recount(self, sample: ls.Sample) -> ls.Recount:
        """The second pass, which must see the rows that the first one saw."""
        recount = sample.recount()
        read_into(recount, self._data, self._args, self._console, again=not self._loaded)
        return recount

    def _build(self, default_k: int, replace: bool) -> ls.Sketch:
        args = self._args
        g = args.g or parse_g(DEFAULT_G)
        k = args.k or default_k
        sketch = ls.Sampler(g, k, replace=replace, seed=args.seed, hash_seed=args.hash_seed)
        if args.totals:
            for source in self._data:
                source.keep()
        read_into(sketch, self._data, args, self._console)
        return sketch

    def _load(self, sources: Sequence[Source]) -> ls.Sketch:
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
