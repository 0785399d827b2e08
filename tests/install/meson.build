# It makes a build of its own, as a user would, and takes nothing from this one but the backend.
test('installed library', find_program('python3'),
  args: ['-B', files('test_install.py')],
  env: {'PARK_BACKEND': park_backend, 'PARK_VERSION': meson.project_version()},
  depends: libpark, # with none, meson builds every target first
  suite: 'install',
  timeout: 600,
)
