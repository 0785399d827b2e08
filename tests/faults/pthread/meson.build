# The POSIX tests that contend, under a preload library with injected faults.
if not is_variable('pthread_posix')
  subdir_done()
endif

# sleep.c takes the place of these, and calls them.
fault_preload_sleep = static_library('fault-preload-sleep', preload_sleep_source,
  include_directories: [public_inc, lib_inc],
  c_args: preload_args + ['-Dpreload_sleep=real_sleep', '-Dpreload_wake=real_wake'],
)

fault_preload = shared_library('fault-preload', preload_sources, 'sleep.c', '../inject.c',
  objects: libpark.extract_objects(park_core_sources, park_export_sources),
  include_directories: [fault_inc, stress_inc],
  c_args: preload_args + fault_args,
  link_whole: [fault_preload_sleep, fault_backend],
  dependencies: stress_harness_dep,
  link_args: preload_link_args,
  override_options: 'b_lto=false',
)

fault_preload_runs = {
  'posix': [pthread_posix, '@(*/every_way_to_lock_*|*/*_unmap*|rwlock/no_reader_*|once/racing_*'
    + '|mixed/either_*|special/a_contended_*)'],
  'signals': [pthread_preloaded, 'token_lock/*'],
}
foreach plan : ['everything', 'late-sleepers']
  foreach name, run : fault_preload_runs
    test('preload-@0@-with-@1@'.format(name, plan), run[0], args: ['--jobs=1', '--filter', run[1]],
      env: {'LD_PRELOAD': fault_preload.full_path(), 'PARK_FAULTS_PLAN': plan},
      depends: fault_preload, suite: 'faults', timeout: 600)
  endforeach
endforeach
