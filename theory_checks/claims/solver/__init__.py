"""Claims about `rsn_core.minimize`, which the paper does not make."""
