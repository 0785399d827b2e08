# It relies on the layouts and symbol versions of glibc, and is loaded where a sanitizer's runtime
# would have to be. Where it is not built, `libpark_pthread` stays unset.
preload_obstacle = ''
if park_backend != 'futex'
  preload_obstacle = 'the futex backend'
elif get_option('b_sanitize') != 'none'
  preload_obstacle = 'a build without a sanitizer'
elif get_option('default_library') == 'static' and not get_option('b_staticpic')
  preload_obstacle = 'position-independent code'
elif host_machine.cpu_family() not in ['x86_64', 'aarch64'] or cc.sizeof('void *') != 8
  preload_obstacle = 'x86-64 or aarch64'
elif not cc.compiles('#include <features.h>\nint a[__GLIBC_PREREQ(2, 34) ? 1 : -1];',
                     name: 'glibc 2.34')
  preload_obstacle = 'glibc 2.34 or later'
endif
if preload_obstacle != ''
  message('libpark-pthread.so is not built: it needs ' + preload_obstacle)
  subdir_done()
endif

# What the model checker runs.
preload_protocol_sources = files(
  'protocol/cond.c',
  'protocol/contend.c',
  'protocol/mutex.c',
  'protocol/rwlock.c',
)
preload_sources = preload_protocol_sources + files(
  'c11.c',
  'fork.c',
  'glibc.c',
  'posix_barrier.c',
  'posix_cond.c',
  'posix_mutex.c',
  'posix_once.c',
  'posix_rwlock.c',
  'thread.c',
)
preload_sleep_source = files('sleep.c')

# Cleanup handlers must run for C++ exceptions too, and the protocols' types overlay glibc's.
preload_args = park_config_args + [
  '-D_GNU_SOURCE', '-fexceptions', '-fasynchronous-unwind-tables', '-fno-strict-aliasing']

preload_map = configure_file(input: 'preload.map.in', output: 'preload.map', configuration: {
  'FIRST': host_machine.cpu_family() == 'x86_64' ? 'GLIBC_2.2.5' : 'GLIBC_2.17'})

# Symbolic: a program that exports a static libpark must not lend this library half of its lot.
# Initfirst: another library's constructor may fork. glibc.c has the reason for the wrap.
preload_link_args = ['-Wl,--version-script=' + meson.current_build_dir() / 'preload.map',
                     '-Wl,-Bsymbolic', '-Wl,-z,nodelete', '-Wl,-z,now',
                     '-Wl,-z,initfirst', '-Wl,--wrap=getenv']

# It holds all of libpark, for the programs that use both.
libpark_pthread = shared_library('park-pthread', preload_sources, preload_sleep_source,
  objects: libpark.extract_all_objects(recursive: true),
  include_directories: [public_inc, lib_inc],
  c_args: preload_args + strict_args,
  dependencies: threads_dep,
  gnu_symbol_visibility: 'hidden',
  link_args: preload_link_args,
  link_depends: preload_map,
  # Link-time optimisation would part each .symver from its function.
  override_options: ['b_lto=false'],
  install: true,
)
