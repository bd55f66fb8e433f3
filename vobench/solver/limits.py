"""The sizes past which a problem is refused."""

# One n-by-n array of this size takes 0.8 GB, and a dense solver holds several.
MAX_DENSE_VARIABLES = 10_000
# A limited-memory run holds some fifty vectors, which take 4 GB at this size.
MAX_VARIABLES = 10_000_000
