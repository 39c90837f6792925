target_sources(cuckoopt_core PRIVATE cec2013.c classic.c problem.c)
cuckoopt_vector_sources(cec2013_kernel.c classic_kernel.c)
