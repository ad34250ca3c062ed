"""The examples at the end of each `--help`."""

OVERVIEW = """\
examples:
  levysketch sample monday.csv --key user --weight bytes -g log -k 10
  levysketch balance log.csv --key country -n 1000 -o balanced.parquet
  levysketch sketch monday.csv --key user --weight bytes -o monday.lsk
  levysketch sketch tuesday.csv --key user --weight bytes -o tuesday.lsk
  levysketch merge monday.lsk tuesday.lsk -o week.lsk
  levysketch sample week.lsk -g power:0.75 -k 10

Run `levysketch COMMAND --help` for the flags of a command.
"""

BY_COMMAND = {
    "sample": """\
examples:
  # 10 users, each drawn in proportion to log(1 + their total bytes)
  levysketch sample monday.csv --key user --weight bytes
  # with each one's exact total and inclusion probability, as JSON
  levysketch sample monday.csv --key user --weight bytes -g sqrt --totals --format json
  # 5 independent draws of a line, by its count to the power 0.75
  levysketch sample words.txt -g power:0.75 -k 5 --replace
  # 3 whole rows for each country, of users who have been heavy lately
  levysketch sample log.csv --key user --rows --by country -k 3 --time when --half-life 1h
  # from a sketch, under any weight function
  levysketch sample week.lsk -g 'distinct+2*softcap:1000' -k 10
""",
    "balance": """\
examples:
  # 1000 different rows, shared out among countries by their counts to the power 0.3
  levysketch balance log.csv --key country -n 1000 -g power:0.3 -o balanced.parquet
  # equal shares of a million bytes, in which a small user's rows may come twice
  levysketch balance monday.csv --key user --weight bytes --total 1e6 -g distinct --max-repeats 2
  # 100 lines that show every kind of message in a raw log
  levysketch balance app.log --template -n 100 -g distinct
  # given proportions, as JSON Lines
  levysketch balance monday.csv --key user -n 100 --shares ann=3,bo=1 --format jsonl
""",
    "sketch": """\
examples:
  # sketches made this way merge, whenever and wherever they are made
  levysketch sketch monday.csv --key user --weight bytes -o monday.lsk
  # repeatable, and still merges with parts that have other values of --seed
  levysketch sketch tuesday.csv --key user --weight bytes --hash-seed 0 --seed 2 -o tuesday.lsk
  # up to 100 whole rows for each country
  levysketch sketch log.csv --key user --rows --by country -k 100 -o countries.lsk
""",
    "merge": """\
examples:
  levysketch merge monday.lsk tuesday.lsk -o week.lsk
""",
    "estimate": """\
examples:
  # the number of distinct users
  levysketch estimate monday.csv --key user -g distinct
  # the sum of sqrt(total bytes) over users whose name starts with a, in two passes
  levysketch estimate monday.csv --key user --weight bytes -g sqrt --match '^a' --totals
  # the number of distinct users in each country
  levysketch estimate log.csv --key user -g distinct --by country
  # from a sketch
  levysketch estimate week.lsk -g softcap:1000 --confidence 0.99
""",
    "overlap": """\
examples:
  # only_b is the number of users who came on Tuesday and not on Monday
  levysketch overlap monday.lsk tuesday.lsk
""",
    "info": """\
examples:
  levysketch info week.lsk
  levysketch info monday.lsk tuesday.lsk --format json
""",
}
