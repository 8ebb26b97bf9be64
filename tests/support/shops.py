"""Made-up transactions in which it is known what goes together."""

import numpy as np
import pandas as pd


def lines_of(baskets, rng=None):
    """With `rng`, the lines get utilities and probabilities at random."""
    lines = pd.DataFrame(
        [(n, item) for n, basket in enumerate(baskets) for item in basket], columns=["transaction", "item"]
    )
    if rng is None:
        return lines.assign(utility=1)
    return lines.assign(utility=rng.integers(1, 20, len(lines)), probability=rng.uniform(0.05, 1, len(lines)).round(2))


def unrelated(rng, transactions, items, usual_size, spread=0.8):
    """Some items are far commoner than others, and some transactions far larger."""
    shares = 1 / np.arange(2, items + 2)
    sizes = np.clip(rng.lognormal(np.log(usual_size), spread, transactions).astype(int), 1, None)
    drawn = rng.choice(items, sizes.sum(), p=shares / shares.sum())
    return [set(basket.tolist()) for basket in np.split(drawn, np.cumsum(sizes)[:-1])]


def planted(rng, baskets, itemset, share):
    return [basket | set(itemset) if rng.random() < share else basket for basket in baskets]


def dealt(rng, lines):
    """The same lines, in transactions at random."""
    return lines.assign(transaction=rng.permutation(lines["transaction"].to_numpy()))


def traded(rng, baskets, rounds):
    """Pairs of baskets deal what they do not share anew, so every size and every support stays exactly as it was."""
    baskets = list(baskets)
    for one, other in (pair for _ in range(rounds) for pair in rng.permutation(len(baskets)).reshape(-1, 2)):
        both, size = baskets[one] & baskets[other], len(baskets[one] - baskets[other])
        pool = rng.permutation(sorted(baskets[one] ^ baskets[other])).tolist()
        baskets[one], baskets[other] = both | set(pool[:size]), both | set(pool[size:])
    return baskets
