"""Settings that force each way of the counter."""

from hypothesis import strategies as st

from hupnu_spark._core.counting.tally import Tuning

DENSE, SPARSE, SHARED, OWN = {"dense_cost": 0.0}, {"dense_cost": 1e9}, {"sharing_cost": 0.0}, {"sharing_cost": 1e9}
EXTREMES = [Tuning(**way, **tiles) for way in (DENSE, SPARSE) for tiles in (SHARED, OWN)]
tunings = st.builds(
    Tuning, st.sampled_from([0.0, 0.0, 0.01, 1e9]), st.sampled_from([0.0, 1e9]), st.sampled_from([1, 5, 512])
)
