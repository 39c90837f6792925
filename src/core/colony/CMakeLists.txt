target_sources(cuckoopt_core PRIVATE colony.c moves.c space.c)
cuckoopt_vector_sources(row_kernels.c)
