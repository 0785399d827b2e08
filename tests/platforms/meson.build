if get_option('default_library') != 'both'
  subdir_done()
elif on_windows and cc.get_id() == 'gcc'
  subdir('windows')
elif (park_backend == 'futex' and criterion_dep.found() and not meson.is_cross_build()
    and get_option('b_sanitize') == 'none' and not get_option('valgrind'))
  subdir('standins')
else
  subdir_done()
endif

# Each of these builds libpark anew, outside the checkout, as a user would.
windows_routes = meson.is_cross_build() ? ['windows'] : []
foreach name : on_windows ? windows_routes : ['zig', 'valgrind', 'cmake', 'options']
  test(name, find_program('python3'),
    args: ['-B', files('test_@0@.py'.format(name))],
    env: {
      'PARK_VERSION': meson.project_version(),
      'PARK_BUILD': meson.project_build_root(),
      'PYTHONPATH': ':'.join([meson.project_source_root() / 'tests/install',
        meson.project_source_root() / 'tools/devkit']),
    },
    depends: on_windows ? [libpark, libpark_static, park_stress] : libpark,
    suite: 'platforms',
    priority: 1,
    timeout: 900,
  )
endforeach
