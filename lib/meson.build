# tools/cmake and tools/devkit/amalgamate.py read these two lists too.

# The algorithms: portable, and what the model checker runs.
park_core_sources = files(
  'lot/call.c',
  'lot/lot.c',
  'lot/offer.c',
  'lot/parker.c',
  'lot/proxy.c',
  'lot/queue.c',
  'lot/raw_mutex.c',
  'lot/waiter.c',
  'lot/wake.c',
  'policy/spin.c',
  'primitives/async.c',
  'primitives/barrier.c',
  'primitives/cond.c',
  'primitives/critical_section.c',
  'primitives/event.c',
  'primitives/fork.c',
  'primitives/group.c',
  'primitives/mutex.c',
  'primitives/mutex_run.c',
  'primitives/notification.c',
  'primitives/once.c',
  'primitives/rwmutex_read.c',
  'primitives/rwmutex_slots.c',
  'primitives/rwmutex_write.c',
  'primitives/sem.c',
  'primitives/seqlock.c',
  'primitives/stop.c',
  'primitives/wait_any.c',
  'runtime.c',
  'thread.c',
)

# The out-of-line copies of the inline paths, and what they tell ThreadSanitizer.
park_export_sources = files('exports.c', 'tsan.c', 'tsan_order.c')

# The cheap unlock needs a timer that no clock can hold up, and POSIX has only deadlines.
park_cheap_unlock = get_option('cheap_unlock') and park_backend != 'posix'

park_config_args = park_backend_args + [
  '-DPARK_VERSION="@0@"'.format(meson.project_version()),
  '-DPARK_BACKEND_NAME="@0@"'.format(park_backend),
  '-DPARK_SPIN=@0@'.format(get_option('spin').to_int()),
  '-DPARK_CHEAP_UNLOCK=@0@'.format(park_cheap_unlock.to_int()),
]

# kernel/user builds the guest's libpark from these.
if park_backend == 'capos-kernel'
  subdir_done()
endif

version_script = meson.current_source_dir() / 'libpark.map'

park_sources = park_core_sources + park_export_sources + park_backend_sources
park_args = park_config_args + strict_args

# What an application must be compiled with.
park_user_args = []
if get_option('valgrind')
  cc.has_header('valgrind/helgrind.h', required: true)
  park_args += '-DPARK_ATOMIC_HEADER="unix/valgrind.h"'
  park_user_args += '-DPARK_NO_INLINE'
endif

park_settings = {
  'include_directories': [public_inc, lib_inc],
  'dependencies': threads_dep,
  'gnu_symbol_visibility': 'hidden',
  'install': true,
}

if on_windows and get_option('default_library') != 'static'
  # Objects that export would do so from whatever a static library is linked into.
  libpark = shared_library('park', park_sources, c_args: park_args + '-DPARK_BUILDING_DLL',
    link_args: cc.get_supported_link_arguments('-static-libgcc'),
    soversion: 0,
    kwargs: park_settings,
  )
  if get_option('default_library') == 'both'
    libpark_static = static_library('park', park_sources, c_args: park_args, kwargs: park_settings)
  endif
else
  libpark = library('park', park_sources, c_args: park_args,
    # Threads keep pointers into the library, and its fork handler stays registered.
    link_args: host_machine.system() == 'darwin' ? [] : cc.get_supported_link_arguments(
      '-Wl,--version-script=' + version_script, '-Wl,-z,nodelete', '-Wl,-z,now'),
    link_depends: version_script,
    version: meson.project_version(),
    soversion: 0,
    kwargs: park_settings,
  )
endif

park_dep = declare_dependency(
  link_with: libpark,
  include_directories: public_inc,
  compile_args: park_user_args,
  dependencies: threads_dep,
)
meson.override_dependency('libpark', park_dep)

import('pkgconfig').generate(libpark,
  name: 'libpark',
  filebase: 'libpark',
  description: 'Small, fast locks and other synchronization primitives',
  extra_cflags: park_user_args,
  libraries: system_link_args,
)
