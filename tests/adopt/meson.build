# What eases adoption, tried against this build. tests/install tries the ways to get the library.
test('scope guards', executable('adopt-guard', 'test_guard.c',
    c_args: '-fexceptions',
    dependencies: [unit_support_dep, unit_runner_dep, park_dep],
    build_by_default: false,
  ),
  args: unit_runner_args,
  suite: 'adopt',
  timeout: 120,
)

if 'thread' not in sanitizers and add_languages('cpp', native: false, required: false)
  test('park.hpp', executable('adopt-cxx', 'test_cxx.cpp',
      dependencies: [unit_support_dep, criterion_dep, park_dep],
      override_options: 'optimization=0',
      build_by_default: false,
    ),
    args: unit_runner_args,
    suite: 'adopt',
    timeout: 120,
  )
endif

clang = find_program('clang', native: true, required: false)
if clang.found()
  foreach source, standard : {'analysis.c': 'c11', 'analysis.cpp': 'c++17'}
    test('thread-safety ' + source, clang,
      args: ['-fsyntax-only', '-std=' + standard, '-Wthread-safety', '-Xclang', '-verify',
        '-I' + meson.project_source_root() / 'include', files(source)],
      depends: libpark, # with none, meson builds every target first
      suite: 'adopt',
    )
  endforeach
endif
