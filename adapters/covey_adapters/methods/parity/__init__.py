"""XOR constraints: their recovery, Gaussian elimination, and its proof."""
