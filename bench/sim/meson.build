# The simulator takes the sanitizer's hooks for itself.
if (not get_option('benchmarks').allowed() or get_option('b_sanitize') != 'none'
    or host_machine.system() != 'linux' or not cc.has_header('gnu/libc-version.h'))
  subdir_done()
endif

sim_machine = static_library('sim-machine',
  'backend.c',
  'cache.c',
  'fibers.c',
  'futex.c',
  'instructions.c',
  'main.c',
  'measure.c',
  'scheduler.c',
  'workloads.c',
  '../../tests/model/checker/instrument.c',
  include_directories: public_inc,
  # Fibers jump between stacks, which a fortified longjmp refuses.
  c_args: ['-D_GNU_SOURCE', '-U_FORTIFY_SOURCE'],
  override_options: ['optimization=2', 'b_lto=false'],
  pic: false,
)

park_sim = executable('park-sim', park_core_sources,
  'futex_models.c',
  'libpark.c',
  'parking_lot_model.c',
  'spin_models.c',
  include_directories: [public_inc, lib_inc],
  c_args: park_config_args + [
    '-fsanitize=thread',
    '-DPARK_NO_TSAN_ANNOTATIONS',
    '-DPARK_ATOMIC_HEADER="sim_atomic.h"',
    '-UPARK_OBSERVABLE',
  ],
  link_whole: sim_machine,
  # Fixed addresses keep the buckets, and so the figures, the same from run to run.
  link_args: '-no-pie',
  override_options: ['optimization=2', 'b_lto=false'],
)

park_sim_host = executable('park-sim-host', 'host.c', dependencies: [bench_common_dep, park_dep])

test('bench-simulator', find_program('python3'),
  args: ['-B', files('test_simulate.py'), meson.project_build_root()],
  depends: [park_sim, park_sim_host], suite: 'bench', timeout: 600)
