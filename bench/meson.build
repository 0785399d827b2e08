# For the benchmarks in C, which have folders of their own.
bench_common_dep = declare_dependency(
  sources: files('common.c'),
  include_directories: include_directories('.'),
  compile_args: '-D_GNU_SOURCE',
  dependencies: threads_dep,
)

benchmarks = get_option('benchmarks').require(
  host_machine.system() == 'linux' and cc.has_header('gnu/libc-version.h'),
  error_message: 'the benchmark compares with glibc, on Linux')
if not benchmarks.allowed() or not add_languages('cpp', required: benchmarks, native: false)
  subdir_done()
endif

cpp = meson.get_compiler('cpp')
bench_python = find_program('python3')

bench_sources = files(
  'worker/arrivals.cpp',
  'worker/harness.cpp',
  'worker/main.cpp',
  'worker/map_support.cpp',
  'worker/peers/floor.cpp',
  'worker/peers/glibc.cpp',
  'worker/peers/libpark.cpp',
  'worker/scheduling.cpp',
  'worker/service_cond.cpp',
  'worker/service_mutex.cpp',
  'worker/work.cpp',
)
bench_deps = [park_dep, cpp.find_library('dl', required: false)]
bench_args = [
  '-DNDEBUG',
  '-DCOMPILER="@0@ @1@"'.format(cpp.get_id(), cpp.version()),
  '-DLIBPARK_OPTIONS="optimization=@0@ spin=@1@ cheap_unlock=@2@ default_library=@3@ b_sanitize=@4@"'.format(
    get_option('optimization'), get_option('spin'), get_option('cheap_unlock'),
    get_option('default_library'), get_option('b_sanitize')),
]

# ThreadSanitizer cannot see into the prebuilt peers, and every sanitizer needs its own malloc.
with_peers = get_option('b_sanitize') != 'thread'
with_jemalloc = get_option('b_sanitize') == 'none'

nsync_dep = cpp.find_library('nsync_cpp', has_headers: 'nsync_mu.h', required: false)
if with_peers and nsync_dep.found()
  bench_sources += files('worker/peers/nsync.cpp')
  bench_deps += nsync_dep
  bench_args += '-DHAVE_NSYNC'
endif

abseil_dep = dependency('absl_synchronization', method: 'pkg-config', required: false)
if with_peers and abseil_dep.found()
  bench_sources += files('worker/peers/abseil.cpp')
  bench_deps += abseil_dep.as_system()
  bench_args += '-DABSEIL_VERSION="@0@"'.format(abseil_dep.version())
endif

tbb_dep = dependency('tbb', version: '>=2021.5', method: 'pkg-config', required: false)
if with_peers and tbb_dep.found()
  bench_sources += files('worker/peers/tbb.cpp')
  bench_deps += tbb_dep.as_system()
  bench_args += '-DONETBB_VERSION="@0@"'.format(tbb_dep.version())
endif

# `tools/dev bench --conda` points pkg_config_path at a conda prefix.
folly_dep = dependency('libfolly', method: 'pkg-config', required: false)
folly_prefix = folly_dep.found() ? folly_dep.get_variable('prefix') : ''
# Its pkg-config file has the same version in every release.
folly_packages = not folly_dep.found() ? [] : run_command('find', folly_prefix / 'conda-meta',
  '-name', 'folly-*.json', '-printf', '%f\n', check: false).stdout().split()
peers_origin = 'from the packages of the system'
if with_peers and folly_packages.length() > 0
  bench_sources += files('worker/peers/folly.cpp')
  bench_deps += folly_dep.as_system()
  # folly's headers call the first two, and its library needs a newer libstdc++ than the system's.
  foreach name : ['glog', 'fmt', 'stdc++']
    bench_deps += cpp.find_library(name, dirs: folly_prefix / 'lib')
  endforeach
  bench_args += ['-DGLOG_USE_GLOG_EXPORT',
                 '-DFOLLY_RELEASE="@0@"'.format(folly_packages[0].split('-')[1])]
  peers_origin = 'Abseil, oneTBB and folly from conda-forge, and the rest from the system'
endif
bench_args += '-DPEERS_ORIGIN="@0@"'.format(peers_origin)

jemalloc_dep = dependency('jemalloc', method: 'pkg-config', required: false)
if with_jemalloc and jemalloc_dep.found()
  bench_deps += jemalloc_dep.as_system()
  bench_args += '-DHAVE_JEMALLOC'
endif

crate_registry = '/usr/share/cargo/registry'
cargo = find_program('cargo', required: false)
rustc = find_program('rustc', required: false)
# Asking for a version is an error if the program fails, as rustup's do without a toolchain.
with_rust = true
foreach tool : [cargo, rustc]
  with_rust = (with_rust and tool.found()
    and run_command(tool, '--version', check: false).returncode() == 0
    and tool.version().version_compare('>=1.63'))
endforeach
parking_lot_crates = run_command('find', crate_registry, '-maxdepth', '1',
  '-name', 'parking_lot-0.12.*', check: false).stdout().split()
if with_peers and with_rust and parking_lot_crates.length() > 0
  bench_sources += files('worker/peers/parking_lot.cpp')
  bench_sources += custom_target('parking_lot_loops',
    input: files('parking_lot/Cargo.toml', 'parking_lot/layout.rs', 'parking_lot/loops.rs'),
    output: 'libparking_lot_loops.a',
    command: [find_program('parking_lot/build.sh'), cargo, rustc, crate_registry,
              '@PRIVATE_DIR@', '@OUTPUT@', '@INPUT@'],
  )
  bench_args += '-DPARKING_LOT_VERSION="@0@ (rustc @1@)"'.format(
    parking_lot_crates[0].split('-')[-1], rustc.version())
endif

bench_latch = static_library('bench-latch', 'worker/peers/latch.cpp',
  include_directories: 'worker',
  cpp_args: '-DNDEBUG',
  override_options: ['optimization=3', 'cpp_std=c++20'],
)

# Level 3 is that of a Rust release build, so every peer's loops get the same.
park_bench = executable('park-bench', bench_sources,
  include_directories: 'worker',
  cpp_args: bench_args,
  dependencies: bench_deps,
  link_with: bench_latch,
  override_options: ['optimization=3'],
)

test('bench-driver', bench_python, args: ['-B', files('test_driver.py')],
  suite: 'bench', timeout: 300)
test('bench-conda', bench_python, args: ['-B', files('test_conda.py')],
  suite: 'bench', timeout: 300)
if is_variable('libpark_pthread')
  test('bench-programs', bench_python, args: ['-B', files('test_programs.py'), libpark_pthread],
    suite: 'bench', timeout: 600)
endif
test('bench-workloads', bench_python,
  args: ['-B', files('test_workloads.py'), meson.project_build_root()],
  depends: park_bench, suite: 'bench', timeout: 600)
