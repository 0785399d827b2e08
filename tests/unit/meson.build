# One program for each test file, all in the suite `unit`. `unit-NAME --filter 'NAME/TEST'` runs one
# test, and support/harness.h lists the environment variables.
sanitizers = get_option('b_sanitize').split(',')

unit_args = [
  '-D_GNU_SOURCE',
  '-DEXPECTED_VERSION="@0@"'.format(meson.project_version()),
]
foreach name : ['address', 'undefined', 'thread']
  unit_args += '-DSANITIZE_@0@=@1@'.format(name.to_upper(), sanitizers.contains(name).to_int())
endforeach

unit_inc = [include_directories('support'), public_inc]

unit_support = static_library('unit-support',
  'support/child.c',
  'support/harness.c',
  'support/linux.c',
  'support/rounds.c',
  'support/sanitizers.c',
  'support/wait_kinds.c',
  'support/waits.c',
  'support/workers.c',
  include_directories: unit_inc,
  c_args: unit_args,
)
unit_support_dep = declare_dependency(
  link_whole: unit_support,
  include_directories: unit_inc,
  compile_args: unit_args,
  dependencies: threads_dep,
)

# Criterion's runner crashes under ThreadSanitizer before it starts a test.
if 'thread' in sanitizers
  unit_runner_dep = declare_dependency(
    link_with: static_library('unit-runner', 'standin/runner.c',
      include_directories: public_inc, c_args: unit_args),
    include_directories: include_directories('standin'),
  )
  unit_runner_args = []
else
  unit_runner_dep = criterion_dep
  unit_runner_args = ['--jobs=1']
endif

unit_names = [
  'barrier',
  'clock',
  'cond',
  'contention',
  'critical_section',
  'deadlines',
  'event',
  'fork',
  'group',
  'handoff',
  'harness',
  'hooks',
  'lifetime',
  'lot',
  'lot_model',
  'lot_scale',
  'misuse',
  'mutex',
  'mutex_run',
  'notification',
  'once',
  'porting',
  'recursive_mutex',
  'rwmutex',
  'rwmutex_bias',
  'sem',
  'seqlock',
  'signals',
  'spin',
  'token',
  'turns',
  'types',
  'wait_any',
]

unit_names += park_backend == 'futex' ? ['shared', 'stopped'] : 'unshared'

# A sanitizer brings its own malloc, and makes system calls of its own at any time.
if sanitizers == ['none']
  unit_names += ['malloc', 'syscalls']
endif

# For tests that call functions which the library does not export.
unit_internal_dep = declare_dependency(
  link_with: static_library('unit-libpark', objects: libpark.extract_all_objects(recursive: true)),
  include_directories: lib_inc,
)

# The library's own objects, with support/stage.c for a backend.
unit_stage_dep = declare_dependency(
  link_with: static_library('unit-stage', 'support/stage.c',
    objects: libpark.extract_objects(park_core_sources, park_export_sources),
    include_directories: [unit_inc, lib_inc],
    c_args: unit_args,
  ),
  include_directories: lib_inc,
  compile_args: park_config_args,
)

unit_libraries = {
  'lot_scale': unit_internal_dep,
  'spin': unit_stage_dep,
  'stopped': unit_internal_dep,
  'turns': unit_stage_dep,
}

# Each test has a watchdog, which says more than meson's timeout would.
foreach name : unit_names
  program = executable('unit-' + name, 'test_@0@.c'.format(name),
    # The other objects are the same on every backend, so a compiler cache can share them.
    c_args: name == 'types' ? '-DEXPECTED_BACKEND="@0@"'.format(park_backend) : [],
    dependencies: [unit_support_dep, unit_runner_dep, unit_libraries.get(name, park_dep)],
  )
  test(name, program, args: unit_runner_args, suite: 'unit', timeout: 600)
endforeach

test('first_and_last',
  executable('unit-first_and_last', 'first_and_last.c', dependencies: [unit_support_dep, park_dep]),
  protocol: 'tap', suite: 'unit', timeout: 600)
