if not park_loop_dep.found() or not get_option('benchmarks').allowed()
  subdir_done()
endif

libuv_dep = dependency('libuv', required: false)
if not libuv_dep.found()
  message('park-loop-bench is left out: it compares with libuv (Debian: libuv1-dev)')
  subdir_done()
endif

park_loop_bench = executable('park-loop-bench',
  'latency.c', 'local.c', 'main.c', 'throughput.c',
  dependencies: [bench_common_dep, park_loop_dep, libuv_dep],
)

test('loop-bench', park_loop_bench, args: ['--rounds', '1', '--ms', '2', '--max-tasks', '1000'],
  suite: 'bench', timeout: 300)
