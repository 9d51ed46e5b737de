import os

# As the command does. Idle BLAS threads spin, and would take the cores from the other workers.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
