# The source of the darwin and bsd backends on Linux, over stand-ins for those systems' calls.
standin_inc = [include_directories('.'), public_inc, lib_inc]
as_darwin = ['-D__APPLE__', '-include', meson.current_source_dir() / 'pthread_np.h']

standins = {
  'macos': [darwin_sources + files('os_sync.c', 'pthread_np.c'), as_darwin],
  'older-macos': [darwin_sources + files('pthread_np.c'), as_darwin],
  'freebsd': [bsd_sources + files('umtx.c'), []],
  'openbsd': [bsd_sources + files('futex.c'), ['-D__OpenBSD__']],
}

standin_core = static_library('standin-core',
  objects: libpark.extract_objects(park_core_sources, park_export_sources, every_backend_sources))
standin_stress = static_library('standin-stress', stress_main_source, stress_scenario_sources,
  include_directories: [stress_inc, public_inc])

# The unit tests that depend most on a backend.
standin_sources = []
foreach name : ['deadlines', 'fork', 'lifetime', 'shared', 'signals']
  standin_sources += files('../../unit/test_@0@.c'.format(name))
endforeach
standin_units = static_library('standin-units', standin_sources,
  include_directories: unit_inc, c_args: unit_args, dependencies: criterion_dep)

foreach system, standin : standins
  backend = static_library('standin-' + system, standin[0],
    include_directories: standin_inc,
    c_args: [strict_args, standin[1], '-D_GNU_SOURCE='],
  )
  test('stress-as-' + system,
    executable('stress-as-' + system, link_whole: [standin_stress, standin_core, backend],
      dependencies: stress_harness_dep),
    args: ['--seconds', '0.03'], suite: 'platforms', timeout: 600)

  # Only Linux finds no key for private memory. The others look for a sleeper in the kernel.
  unfit = '*_read_only_private_*'
  if system == 'older-macos'
    unfit += '|a_sleeper_*|a_wake_at_*|neither_*|*_dead_holder_*|the_unlock_*|wake_one_*'
  endif
  test('unit-as-' + system,
    executable('unit-as-' + system, link_whole: [standin_units, standin_core, backend],
      dependencies: [unit_support_dep, criterion_dep]),
    args: ['--jobs=1', '--filter', '!(shared/@(' + unfit + '))'],
    suite: 'platforms', timeout: 600)
endforeach
