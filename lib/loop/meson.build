park_loop_dep = dependency('', required: false)

loop_feature = get_option('loop').disable_auto_if(meson.is_subproject()).require(
  host_machine.system() == 'linux' and park_backend in ['futex', 'posix'],
  error_message: 'libpark-loop needs Linux, and the futex or the posix backend')
uring_dep = dependency('liburing', version: '>=2.3', required: loop_feature)

# A cross build may be shown the build machine's liburing.
if uring_dep.found() and not cc.has_function('io_uring_queue_init', dependencies: uring_dep,
    prefix: '#define _GNU_SOURCE\n#include <liburing.h>')
  if loop_feature.enabled()
    error('libpark-loop needs liburing, and the one that was found does not suit this compiler')
  endif
  uring_dep = dependency('', required: false)
endif

summary('libpark-loop', uring_dep.found(), bool_yn: true)
if not uring_dep.found()
  if loop_feature.allowed()
    message('libpark-loop is left out: it needs liburing 2.3 or later (Debian: liburing-dev)')
  endif
  subdir_done()
endif

loop_version_script = meson.current_source_dir() / '..' / 'libpark.map'

loop_args = ['-D_GNU_SOURCE']
if cc.links('int main(void) { return !__builtin_thread_pointer(); }', name: 'thread pointer')
  loop_args += '-DPARK_LOOP_HAS_THREAD_POINTER'
endif

libpark_loop = library('park-loop',
  'channel.c',
  'descriptors.c',
  'flood.c',
  'io.c',
  'loop.c',
  'ring.c',
  'system.c',
  'tasks.c',
  'timers.c',
  'waits.c',
  'waker.c',
  c_args: strict_args + loop_args,
  dependencies: [park_dep, uring_dep],
  gnu_symbol_visibility: 'hidden',
  # A wake may be running in the library after its last loop is gone.
  link_args: cc.get_supported_link_arguments('-Wl,--version-script=' + loop_version_script,
    '-Wl,-z,nodelete', '-Wl,-z,now', '-Wl,-Bsymbolic-functions'),
  link_depends: loop_version_script,
  version: meson.project_version(),
  soversion: 0,
  install: true,
  install_rpath: '$ORIGIN',
)

park_loop_dep = declare_dependency(link_with: libpark_loop, dependencies: [park_dep, uring_dep])
meson.override_dependency('libpark-loop', park_loop_dep)

import('pkgconfig').generate(libpark_loop,
  name: 'libpark-loop',
  filebase: 'libpark-loop',
  description: 'An io_uring event loop whose tasks any thread can wake',
  requires: ['libpark', 'liburing'],
)
install_headers(meson.project_source_root() / 'include/park/loop.h', subdir: 'park')
