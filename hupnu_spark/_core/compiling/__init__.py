"""From the kernels' Python source to machine code that runs without Numba. Start at `jit`."""
