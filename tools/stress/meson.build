stress_inc = include_directories('.')

# Freestanding, as are stress_main_source and stress_scenario_sources. A platform adds platform.h.
stress_harness_sources = files(
  'command.c',
  'conditions.c',
  'guard.c',
  'options.c',
  'report.c',
  'rounds.c',
  'runner.c',
  'text.c',
  'watchdog.c',
  'worker.c',
)
stress_main_source = files('main.c')

stress_mutex_source = files('scenarios/mutex.c')
stress_scenario_sources = stress_mutex_source + files(
  'scenarios/all.c',
  'scenarios/barrier.c',
  'scenarios/cond.c',
  'scenarios/event.c',
  'scenarios/group.c',
  'scenarios/lot.c',
  'scenarios/mix.c',
  'scenarios/mutex_run.c',
  'scenarios/notification.c',
  'scenarios/once.c',
  'scenarios/raw_mutex.c',
  'scenarios/recursive_mutex.c',
  'scenarios/ring.c',
  'scenarios/rwmutex.c',
  'scenarios/section.c',
  'scenarios/sem.c',
  'scenarios/seqlock.c',
  'scenarios/stop.c',
  'scenarios/wait_any.c',
)

# For a platform without signal handlers.
stress_absent_sources = files('no_conditions.c', 'no_pthread.c')

# kernel/user builds the guest's park-stress from these.
if park_backend == 'capos-kernel'
  subdir_done()
endif

stress_platform_sources = files('posix/clock.c', 'posix/hostile.c', 'posix/platform.c')
if on_windows
  stress_platform_sources = files('windows/platform.c') + stress_absent_sources
elif host_machine.system() == 'darwin'
  stress_platform_sources += files('no_pthread.c')
else
  stress_platform_sources += files('posix/calls.c', 'posix/scenarios.c', 'posix/world.c')
endif

# It contains no inline path of libpark, so tests link it with altered builds of the library.
stress_harness = static_library('stress-harness', stress_harness_sources, stress_platform_sources,
  include_directories: public_inc,
  c_args: strict_args + ['-D_GNU_SOURCE'],
  dependencies: [threads_dep, on_windows ? [] : dependency('dl')],
)

stress_harness_dep = declare_dependency(
  link_with: stress_harness,
  include_directories: [stress_inc, public_inc],
  dependencies: threads_dep,
)

# The installed tool finds the library that was installed with it, even if the prefix is moved.
stress_rpath = get_option('prefix') / get_option('libdir')
if not get_option('bindir').startswith('/') and not get_option('libdir').startswith('/')
  stress_rpath = host_machine.system() == 'darwin' ? '@loader_path' : '$ORIGIN'
  foreach folder : get_option('bindir').split('/')
    if folder not in ['', '.']
      stress_rpath = stress_rpath / '..'
    endif
  endforeach
  stress_rpath = stress_rpath / get_option('libdir')
endif

stress_loop_dep = []
if park_loop_dep.found()
  stress_loop_dep = declare_dependency(sources: files('loop/waker.c'),
    compile_args: '-DSTRESS_WITH_LOOP', dependencies: park_loop_dep)
endif

park_stress = executable('park-stress', stress_main_source, stress_scenario_sources,
  c_args: strict_args,
  dependencies: [stress_harness_dep, park_dep, stress_loop_dep],
  install: true,
  install_rpath: get_option('default_library') == 'static' ? '' : stress_rpath,
)
