target_sources(cuckoopt_core PRIVATE
  ask.c checkpoint.c codec.c colony.c moves.c optimizer.c pending.c run.c seen.c settings.c space.c steer.c tell.c
  methods/auto/auto.c methods/auto/eggs.c
  methods/cs.c methods/gfcs.c methods/msacs.c methods/msscs.c)
cuckoopt_vector_sources(row_kernels.c)
