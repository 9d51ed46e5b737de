"""The checks of `paintqc doctor`. They read, and never write."""
