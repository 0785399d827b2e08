# What eases adoption, tried against this build. tests/install tries the ways to get the library.
if park_backend != 'futex' or sanitizers != ['none'] or get_option('default_library') != 'both'
  subdir_done()
endif
if meson.is_cross_build() or not add_languages('cpp', native: false, required: false)
  subdir_done()
endif

adopt_guard = executable('adopt-guard', 'test_guard.c',
  c_args: '-fexceptions',
  dependencies: [unit_support_dep, criterion_dep, park_dep],
  build_by_default: false,
)
test('scope guards', adopt_guard, args: unit_runner_args, suite: 'adopt', timeout: 120)

adopt_cxx = executable('adopt-cxx', 'test_cxx.cpp',
  dependencies: [unit_support_dep, criterion_dep, park_dep],
  override_options: ['optimization=0', 'debug=true'],
  build_by_default: false,
)
test('park.hpp', adopt_cxx, args: unit_runner_args, suite: 'adopt', timeout: 120)

adopt_cxx20 = executable('adopt-cxx20', 'test_cxx20.cpp',
  dependencies: [unit_support_dep, criterion_dep, park_dep],
  override_options: ['optimization=0', 'cpp_std=c++20'],
  build_by_default: false,
)
test('park.hpp in C++20', adopt_cxx20, args: unit_runner_args, suite: 'adopt', timeout: 120)

test('links of the manual', find_program('python3'),
  args: ['-B', files('test_links.py')],
  depends: libpark, # with none, meson builds every target first
  suite: 'adopt',
)

test('code of earlier releases', find_program('python3'),
  args: ['-B', files('test_releases.py')],
  env: {
    'SHARED': libpark.get_shared_lib().full_path(),
    'STATIC': libpark.get_static_lib().full_path(),
    'HARNESS': stress_harness.full_path(),
  },
  depends: [libpark.get_shared_lib(), libpark.get_static_lib(), stress_harness],
  suite: 'adopt',
  timeout: 600,
)

clang = find_program('clang', required: false)
if clang.found()
  foreach source, standard : {'analysis.c': 'c11', 'analysis.cpp': 'c++17'}
    test('thread-safety ' + source, clang,
      args: ['-fsyntax-only', '-std=' + standard, '-Wthread-safety', '-Xclang', '-verify',
        '-I' + meson.project_source_root() / 'include', files(source)],
      depends: libpark,
      suite: 'adopt',
    )
  endforeach
endif

parked = {}
foreach name, lib : {'shared': libpark.get_shared_lib(), 'static': libpark.get_static_lib()}
  parked += {name: executable('parked-' + name, 'parked.c',
    include_directories: public_inc,
    link_with: lib,
    dependencies: threads_dep,
    override_options: ['optimization=0', 'debug=true'],
    build_by_default: false,
  )}
endforeach
test('gdb', find_program('python3'),
  args: ['-B', files('test_gdb.py')],
  env: {
    'PARKED': parked['shared'].full_path(),
    'PARKED_STATIC': parked['static'].full_path(),
    'CXX_TESTS': adopt_cxx.full_path(),
    'LIBPARK': libpark.get_shared_lib().full_path(),
  },
  depends: [parked['shared'], parked['static'], adopt_cxx],
  suite: 'adopt',
  timeout: 300,
)

if not park_loop_dep.found()
  subdir_done()
endif

test('examples of the manual', find_program('python3'),
  args: ['-B', files('test_manual.py')],
  env: {'PARK_UNINSTALLED': meson.project_build_root() / 'meson-uninstalled'},
  depends: [libpark.get_shared_lib(), libpark_loop.get_shared_lib()],
  suite: 'adopt',
  timeout: 300,
)

if host_machine.cpu_family() == 'x86_64' and get_option('debug') and is_variable('libpark_pthread')
  test('abi', find_program('python3'),
    args: ['-B', files('test_abi.py')],
    env: {
      'PYTHONPATH': meson.project_source_root() / 'tools/devkit',
      'PARK_BUILD': meson.project_build_root(),
    },
    depends: [libpark.get_shared_lib(), libpark_loop.get_shared_lib(), libpark_pthread],
    suite: 'adopt',
    timeout: 120,
  )
endif
