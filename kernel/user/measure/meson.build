# These are portable, and bench/guest runs them on Linux too.
measure_inc = include_directories('.')
measure_portable_sources = files('door.c', 'timing.c')

guest_programs += {'measure': measure_portable_sources + files('ipc.c', 'latency.c', 'main.c')}
