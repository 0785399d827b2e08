project('libpark', 'c',
  version: '0.2.0',
  meson_version: '>=1.0.0',
  default_options: [
    'c_std=c11',
    'cpp_std=c++17',
    'buildtype=debugoptimized',
    'default_library=both',
    'warning_level=2',
  ],
)

cc = meson.get_compiler('c')
on_windows = host_machine.system() == 'windows'

native_backend = {
  'linux': 'futex', 'windows': 'windows', 'darwin': 'darwin', 'freebsd': 'bsd', 'openbsd': 'bsd',
}.get(host_machine.system(), 'posix')
park_backend = get_option('park_backend') == 'auto' ? native_backend : get_option('park_backend')

# What threads and atomics need from the system. An application's inline paths need libatomic too.
system_link_args = on_windows ? ['-lsynchronization'] : []
if not cc.links(files('tools/cmake/atomics.c'), name: '8-byte atomics')
  system_link_args += '-latomic'
endif
threads_dep = declare_dependency(link_args: system_link_args,
  dependencies: on_windows ? [] : dependency('threads'))

# For the library and the tools. Tests and benchmarks keep the ordinary warnings.
strict_args = cc.get_supported_arguments(
  '-Wconversion', '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wundef')

# In a ThreadSanitizer build of libpark itself, the sanitizer judges the real atomic operations.
if get_option('b_sanitize') == 'thread'
  add_project_arguments('-DPARK_NO_TSAN_ANNOTATIONS', cc.get_supported_arguments('-Wno-tsan'),
    language: ['c', 'cpp'])
endif

subdir('include')
subdir('kernel/core')
subdir('kernel/hosted')
subdir('backends')
subdir('lib')

if park_backend == 'capos-kernel'
  subdir('kernel/x86_64')
  subdir('tools/stress')
  subdir('kernel/user')
  subdir('tools/boot')
  subdir('docs')
  subdir('tests/guest')
  subdir('bench/guest')
else
  subdir('lib/loop')
  if not meson.is_subproject()
    if not get_option('valgrind')
      subdir('lib/pthread')
    endif
    subdir('tools')
    subdir('docs')
    subdir('tests')
    subdir('bench')
    subdir('bench/loop')
    subdir('bench/backends')
    subdir('bench/tokens')
    subdir('bench/sim')
  endif
endif

if not meson.is_subproject()
  meson.add_postconf_script(find_program('python3'), files('tools/devkit/defer_tests.py'))
endif

summary({
  'backend': park_backend,
  'spin': get_option('spin'),
  'cheap unlock': park_cheap_unlock,
}, bool_yn: true)
