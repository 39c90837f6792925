target_sources(cuckoopt_core PRIVATE ask.c checkpoint.c optimizer.c pending.c run.c settings.c steer.c tell.c)
