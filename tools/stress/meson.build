stress_inc = include_directories('.')

# It contains no inline path of libpark, so tests link it with altered builds of the library.
stress_harness = static_library('stress-harness',
  'command.c',
  'guard.c',
  'options.c',
  'platform_posix.c',
  'report.c',
  'rounds.c',
  'runner.c',
  'text.c',
  'watchdog.c',
  'worker.c',
  include_directories: public_inc,
  c_args: strict_args + ['-D_POSIX_C_SOURCE=200809L'],
  dependencies: threads_dep,
)

stress_harness_dep = declare_dependency(
  link_with: stress_harness,
  include_directories: [stress_inc, public_inc],
  dependencies: threads_dep,
)

stress_mutex_source = files('scenarios/mutex.c')
stress_scenario_sources = stress_mutex_source + files(
  'scenarios/all.c',
  'scenarios/barrier.c',
  'scenarios/cond.c',
  'scenarios/event.c',
  'scenarios/lot.c',
  'scenarios/mix.c',
  'scenarios/notification.c',
  'scenarios/once.c',
  'scenarios/raw_mutex.c',
  'scenarios/recursive_mutex.c',
  'scenarios/ring.c',
  'scenarios/rwmutex.c',
  'scenarios/section.c',
  'scenarios/sem.c',
  'scenarios/seqlock.c',
)

# The installed tool finds the library that was installed with it, even if the prefix is moved.
stress_rpath = get_option('prefix') / get_option('libdir')
if not get_option('bindir').startswith('/') and not get_option('libdir').startswith('/')
  stress_rpath = '$ORIGIN'
  foreach folder : get_option('bindir').split('/')
    if folder not in ['', '.']
      stress_rpath = stress_rpath / '..'
    endif
  endforeach
  stress_rpath = stress_rpath / get_option('libdir')
endif

park_stress = executable('park-stress', 'main.c', stress_scenario_sources,
  c_args: strict_args,
  dependencies: [stress_harness_dep, park_dep],
  install: true,
  install_rpath: get_option('default_library') == 'static' ? '' : stress_rpath,
)
