"""Move and hold Python objects through DataFrames."""
