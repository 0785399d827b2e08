if not park_loop_dep.found()
  subdir_done()
endif

# The library's own objects, so that support.c can step in between them.
loop_wraps = []
foreach name : ['park_channel_announce_sleep', 'park_channel_send', 'park_channel_take',
    'park_system_map', 'park_system_signal', 'io_uring_enter2', 'io_uring_queue_init_params',
    'io_uring_get_events', 'malloc', 'park_async_poll', 'park_now', 'ppoll', 'reallocarray',
    'syscall']
  loop_wraps += '-Wl,--wrap=' + name
endforeach

# Criterion's runner takes far longer to start a test than these take, and they run four times.
if not get_option('b_lto')
  loop_tests = executable('loop-tests',
    '../unit/standin/runner.c',
    'support.c',
    'test_async.c',
    'test_descriptors.c',
    'test_faults.c',
    'test_flood.c',
    'test_hostile.c',
    'test_io.c',
    'test_tasks.c',
    'test_waits.c',
    'test_waker.c',
    objects: libpark_loop.extract_all_objects(recursive: false),
    include_directories: '../unit/standin',
    link_args: loop_wraps,
    dependencies: [unit_support_dep, park_dep, uring_dep],
    override_options: ['optimization=0'],
  )
  # Each test has a watchdog, which says more than meson's timeout would.
  test('loop', loop_tests, suite: 'loop', timeout: 600)
  test('I/O without the setup flags of Linux 6.1', loop_tests, args: ['--filter', 'io/*'],
    env: {'PARK_TEST_OLD_KERNEL': '1'}, suite: 'loop', timeout: 600)
  # The three errors lead to the same code, so a sanitizer sees all of it with one of them.
  foreach error : ['EPERM', 'ENOSYS', 'ENOMEM']
    whole = error == 'EPERM' or get_option('b_sanitize') == 'none'
    test('loop with io_uring_setup failing with ' + error, loop_tests,
      args: whole ? [] : ['--filter', 'faults/*without_io_uring*'],
      env: {'PARK_TEST_REFUSE': error}, suite: 'loop', timeout: 600)
  endforeach
endif

loop_python = find_program('python3')

test('example', loop_python,
  args: ['-B', files('test_example.py'),
    executable('hash_server', '../../docs/examples/loop/hash_server.c',
      c_args: strict_args, dependencies: park_loop_dep)],
  suite: 'loop', timeout: 600)

# The rest is about the library as applications get it.
if get_option('b_sanitize') != 'none' or get_option('b_coverage') or get_option('b_lto')
  subdir_done()
endif

objdump = find_program('objdump', required: false)
if (objdump.found() and get_option('default_library') != 'static'
    and host_machine.cpu_family() in ['x86_64', 'aarch64'])
  test('machine code of a local wake', loop_python,
    args: ['-B', files('test_local_wake.py'), objdump.full_path(),
      get_option('default_library') == 'both' ? libpark_loop.get_shared_lib() : libpark_loop],
    suite: 'loop')
endif

if cc.links('int main(void) { return 0; }', args: '-fsanitize=thread', name: 'ThreadSanitizer')
  test('application built with ThreadSanitizer', loop_python,
    args: ['-B', files('test_tsan.py'),
      executable('loop-tsan-application', 'tsan_application.c',
        c_args: ['-D_GNU_SOURCE', '-fsanitize=thread'], link_args: '-fsanitize=thread',
        dependencies: park_loop_dep)],
    suite: 'loop', timeout: 600)
endif
