# The suite `pthread`. Each POSIX test runs on glibc and under the preload, and must pass on both.
# Criterion's runner is preloaded too and has no watchdog, so meson's timeout is what ends its hang.
if (not is_variable('libpark_pthread') or meson.is_cross_build()
    or get_option('default_library') == 'static')
  subdir_done()
endif

pthread_sides = {'glibc': {}, 'preloaded': {'LD_PRELOAD': libpark_pthread.full_path()}}

pthread_support = static_library('pthread-support', 'posix.c', 'stops.c',
  include_directories: unit_inc, c_args: unit_args, dependencies: criterion_dep)
pthread_no_tables = static_library('pthread-no-tables', 'no_tables.c',
  c_args: ['-fno-asynchronous-unwind-tables', '-fno-unwind-tables'],
  override_options: 'b_lto=false')
pthread_deps = [unit_support_dep, criterion_dep, park_dep]

pthread_posix = executable('pthread-posix',
  'test_barrier_once.c',
  'test_c11.c',
  'test_cond.c',
  'test_fork.c',
  'test_handlers.c',
  'test_leaving.c',
  'test_mixed.c',
  'test_mutex.c',
  'test_rwlock.c',
  'test_sleeping.c',
  'test_special.c',
  'test_windows.c',
  link_with: [pthread_support, pthread_no_tables],
  dependencies: pthread_deps,
)
foreach side, env : pthread_sides
  test('posix-' + side, pthread_posix, args: '--jobs=1', env: env, depends: libpark_pthread,
    suite: 'pthread', timeout: 180)
endforeach

pthread_preloaded = executable('pthread-preloaded',
  'test_async_cancel.c',
  'test_preloaded.c',
  'test_stopped_waiters.c',
  'test_token_lock.c',
  include_directories: lib_inc,
  link_with: pthread_support,
  dependencies: pthread_deps,
)
test('preloaded', pthread_preloaded,
  args: '--jobs=1', env: pthread_sides['preloaded'], depends: libpark_pthread,
  suite: 'pthread', timeout: 180)

if add_languages('cpp', required: false, native: false)
  pthread_exceptions = executable('pthread-exceptions', 'exceptions.cpp', dependencies: threads_dep)
  foreach side, env : pthread_sides
    test('exceptions-' + side, pthread_exceptions, env: env, depends: libpark_pthread,
      protocol: 'tap', suite: 'pthread', timeout: 180)
  endforeach
endif

pthread_gc = dependency('bdw-gc', required: false)
if pthread_gc.found()
  test('collector', executable('pthread-collector', 'collector.c', c_args: '-D_GNU_SOURCE',
      dependencies: [pthread_gc, threads_dep]),
    args: '2', env: pthread_sides['preloaded'], depends: libpark_pthread,
    protocol: 'tap', suite: 'pthread', timeout: 180)
else
  message('the test of the preload under a garbage collector needs libgc (Debian: libgc-dev)')
endif

pthread_early = executable('pthread-early', 'early_main.c',
  link_with: shared_library('early', 'early.c', c_args: '-D_GNU_SOURCE', dependencies: threads_dep))
pthread_displacer = shared_library('displacer', 'displacer.c', link_args: '-Wl,-z,initfirst')

pthread_python = find_program('python3')
test('loading', pthread_python,
  args: ['-B', files('test_loading.py'), libpark_pthread, libpark, pthread_posix, pthread_early,
         pthread_displacer],
  suite: 'pthread', timeout: 180)
test('wrappers', pthread_python,
  args: ['-B', files('test_wrappers.py'), libpark_pthread,
         executable('pthread-wrapped', 'wrapped.c', c_args: '-D_GNU_SOURCE',
           dependencies: threads_dep),
         shared_library('tripwire', 'tripwire.c'), files('wrapped.c')],
  suite: 'pthread', timeout: 180)
test('programs', pthread_python,
  args: ['-B', files('test_programs.py'), libpark_pthread,
         meson.project_source_root() / 'bench' / 'programs'],
  suite: 'pthread', timeout: 180)
