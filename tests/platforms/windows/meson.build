# The unit tests that need nothing of Linux, in one program.
windows_units = files('runner.c', 'system.c', 'test_windows.c')
foreach name : ['harness', 'rounds', 'wait_kinds', 'waits', 'workers']
  windows_units += files('../../unit/support/@0@.c'.format(name))
endforeach
foreach name : [
  'barrier', 'cond', 'contention', 'critical_section', 'deadlines', 'event', 'group', 'handoff',
  'hooks', 'lifetime', 'lot', 'misuse', 'mutex', 'mutex_run', 'notification', 'once',
  'recursive_mutex', 'rwmutex', 'rwmutex_bias', 'sem', 'seqlock', 'token', 'types', 'unshared',
  'wait_any',
]
  windows_units += files('../../unit/test_@0@.c'.format(name))
endforeach

test('unit',
  executable('unit', windows_units,
    include_directories: [public_inc, '../../unit/support', '../../unit/standin'],
    c_args: [
      '-include', meson.current_source_dir() / 'absent.h',
      '-D__USE_MINGW_ANSI_STDIO',
      '-DEXPECTED_VERSION="@0@"'.format(meson.project_version()),
      '-DEXPECTED_BACKEND="windows"',
      '-DSANITIZE_THREAD=0',
    ],
    link_with: libpark_static,
    link_args: ['-static', '-Wl,--wrap=WaitOnAddress'],
    dependencies: [threads_dep, cc.find_library('ntdll'), cc.find_library('pthread', static: true)],
  ),
  protocol: 'tap', suite: 'unit', priority: 1, timeout: 600)
