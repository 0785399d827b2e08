if not is_variable('libpark_pthread')
  subdir_done()
endif

run_inc = [include_directories('.'), public_inc, lib_inc]
run_args = strict_args + ['-D_GNU_SOURCE']

# The recorders read whole stacks, and are loaded into programs that have no sanitizer runtime.
run_options = ['b_sanitize=none']

run_tally = static_library('run-tally', 'tally.c', 'unwrapped.c',
  include_directories: run_inc,
  c_args: run_args,
  gnu_symbol_visibility: 'hidden',
  override_options: run_options,
  pic: true,
)

recorder_core = static_library('recorder-core',
  'recorder/attach.c',
  'recorder/blame.c',
  'recorder/modules.c',
  'recorder/stacks.c',
  'recorder/waits.c',
  include_directories: run_inc,
  c_args: run_args,
  gnu_symbol_visibility: 'hidden',
  override_options: run_options,
  pic: true,
)

holder_sources = [
  'recorder/holders.c', 'recorder/nestings.c', 'recorder/next.c', 'recorder/tries.c']

recorders = []
foreach name, sources : {'park-profile': [], 'park-deadlock': holder_sources}
  recorders += shared_library(name, sources,
    include_directories: run_inc,
    c_args: run_args,
    link_whole: [recorder_core, run_tally],
    # An unwinder of its own never takes the lock that the shared one has for registered frames.
    link_args: ['-static-libgcc', '-Wl,--exclude-libs,libgcc_eh.a:libgcc.a', '-Wl,-z,now'],
    dependencies: threads_dep,
    gnu_symbol_visibility: 'hidden',
    override_options: run_options,
    install: true,
    install_dir: get_option('libdir') / 'libpark',
  )
endforeach

run_libdir = stress_rpath.replace('$ORIGIN', '.')

run_core = static_library('run-core',
  'binary.c',
  'child.c',
  'collect.c',
  'deadlock.c',
  'deadlock_text.c',
  'foreign.c',
  'frames.c',
  'groups.c',
  'keeper.c',
  'main.c',
  'names.c',
  'options.c',
  'order.c',
  'order_text.c',
  'output.c',
  'paths.c',
  'preload.c',
  'procfs.c',
  'profile.c',
  'profile_folded.c',
  'profile_json.c',
  'profile_pprof.c',
  'profile_text.c',
  'profile_trace.c',
  'program.c',
  'reading.c',
  'snapshot.c',
  'supervisor.c',
  'text.c',
  'warn.c',
  'wrappers.c',
  include_directories: run_inc,
  c_args: run_args + [
    '-DPARK_VERSION="@0@"'.format(meson.project_version()),
    '-DBUILT_PTHREAD_FOLDER="../../lib/pthread"',
    '-DINSTALLED_PTHREAD_FOLDER="@0@"'.format(run_libdir),
    '-DINSTALLED_RECORDER_FOLDER="@0@"'.format(run_libdir / 'libpark'),
  ],
)

libdw_dep = dependency('libdw', required: get_option('libdw'))
if not libdw_dep.found() and get_option('libdw').auto()
  warning('Without libdw (Debian: libdw-dev), park-run shows addresses instead of names')
endif

park_run = executable('park-run',
  libdw_dep.found() ? ['sleeping_libdw.c', 'symbols_libdw.c'] : 'symbols_none.c',
  c_args: run_args,
  link_whole: [run_core, run_tally],
  link_depends: [libpark_pthread, recorders],
  dependencies: libdw_dep,
  install: true,
)

# For the tests. It must lie beside the recorders.
park_run_without_libdw = executable('park-run-without-libdw', 'symbols_none.c',
  c_args: run_args,
  link_whole: [run_core, run_tally],
  build_by_default: false,
)
