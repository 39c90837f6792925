target_sources(cuckoopt_core PRIVATE
  auto/auto.c auto/eggs.c auto/seen.c cs.c gfcs.c hosted.c msacs.c msscs.c)
