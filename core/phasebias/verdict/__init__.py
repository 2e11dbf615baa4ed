"""Whether two solutions agree and, if not, where and why.

`all_pairs.compare_all` gives `pairs.compare_pair` every two `sides.Side`s of one signal. That matches their
stations (`station_match`), and has `decision` ask three questions:

- `integers/`: do they have the same closures?
- `biases/`: do they have the same satellite biases, modulo one cycle?
- `fit/`: is N + receiver - satellite the same in both, and does it fit the observations?

The last two look for faults along time with `scanning/`. On a disagreement, `causes/` tries what might
explain it. `series`, `products` and `user/` treat one solution's biases as its user would.
"""
