# Each makes a build of its own, as a user would, from a snapshot of the files as they are now.
if park_backend != 'futex' or meson.is_cross_build() or get_option('default_library') == 'static'
  subdir_done()
endif

install_python = find_program('python3')
python_path = {'PYTHONPATH': ':'.join([meson.project_source_root() / 'tools/devkit',
  meson.project_source_root() / 'tests/adopt'])}

install_sources = custom_target(output: 'sources',
  command: [install_python, '-B', files('sources.py'), '@OUTPUT@'],
  env: python_path,
  build_always_stale: true,
  build_by_default: false,
)

foreach name, priority : {'debian': 2, 'install': 1, 'vendored': 0}
  test(name, install_python,
    args: ['-B', files('test_@0@.py'.format(name))],
    env: python_path + {
      'PARK_VERSION': meson.project_version(),
      'PARK_SOURCES': install_sources.full_path(),
      'LIBPARK': libpark.full_path(),
    },
    depends: [install_sources, libpark],
    suite: 'install',
    priority: priority,
    timeout: 600,
  )
endforeach

# These take the libraries of this build as they are.
if get_option('default_library') == 'both' and get_option('b_sanitize') == 'none'
  embedding_env = {
    'PARK_VERSION': meson.project_version(),
    'LIBPARK': libpark.get_shared_lib().full_path(),
    'STATIC': libpark.get_static_lib().full_path(),
  }
  embedded = [libpark.get_shared_lib(), libpark.get_static_lib()]
  if park_loop_dep.found()
    embedding_env += {'LIBPARK_LOOP': libpark_loop.get_shared_lib().full_path()}
    embedded += libpark_loop.get_shared_lib()
  endif
  test('embedding', install_python,
    args: ['-B', files('test_embedding.py')],
    env: embedding_env,
    depends: embedded,
    suite: 'install',
    timeout: 600,
  )
endif
